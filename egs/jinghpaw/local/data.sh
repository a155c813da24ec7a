#!/usr/bin/env bash
# The corpus may be a checkout of Multi-CAST/mcjinghpaw, or a tar archive of one.
set -euo pipefail
corpus=${1:-downloads/jinghpaw}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/jinghpaw
  corpus=downloads/jinghpaw
fi
python3 utils/prepare_multicast.py "$corpus" jinghpaw local/split.txt data
