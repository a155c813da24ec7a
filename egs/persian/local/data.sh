#!/usr/bin/env bash
# The corpus may be a checkout of Multi-CAST/mcpersian, or a tar archive of one.
set -euo pipefail
corpus=${1:-downloads/persian}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/persian
  corpus=downloads/persian
fi
python3 utils/prepare_multicast.py "$corpus" persian local/split.txt data
