#!/usr/bin/env bash
# The corpus may be data_aishell.tgz or its contents, with the speakers' archives unpacked or not.
set -euo pipefail
corpus=${1:-downloads/aishell}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/aishell
  corpus=downloads/aishell
fi
python3 local/prepare.py "$corpus" downloads/aishell_speakers data
