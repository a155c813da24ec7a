#!/usr/bin/env bash
# The corpus may be a checkout of ctaguchi/killkan, or a tar archive of one.
set -euo pipefail
corpus=${1:-downloads/killkan}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/killkan
  corpus=downloads/killkan
fi
python3 local/prepare.py "$corpus" data
