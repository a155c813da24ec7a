#!/usr/bin/env bash
set -euo pipefail
asrtk download "${AISHELL_URL:-https://www.openslr.org/resources/33/data_aishell.tgz}" downloads/aishell
