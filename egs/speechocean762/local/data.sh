#!/usr/bin/env bash
# The corpus may be a checkout of jimbozhang/speechocean762, or a tar archive of one.
set -euo pipefail
corpus=${1:-downloads/speechocean762}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/speechocean762
  corpus=downloads/speechocean762
fi
python3 local/prepare.py "$corpus" data
