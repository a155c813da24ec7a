#!/usr/bin/env bash
set -euo pipefail
if [ -n "${AISHELL_URL:-}" ]; then
  asrtk download "$AISHELL_URL" downloads/aishell
else
  asrtk download --md5 2f494334227864a8a8fec932999db9d8 https://www.openslr.org/resources/33/data_aishell.tgz downloads/aishell
fi
