#!/usr/bin/env bash
set -euo pipefail
asrtk download "${AN4_URL:-https://github.com/cmusphinx/an4/archive/HEAD.tar.gz}" downloads/an4
