#!/usr/bin/env bash
# The corpus may be a checkout of cmusphinx/an4, or a tar archive of one.
set -euo pipefail
corpus=${1:-downloads/an4}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/an4
  corpus=downloads/an4
fi
python3 local/prepare.py "$corpus" data
