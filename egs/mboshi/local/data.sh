#!/usr/bin/env bash
# The corpus may be a checkout of besacier/mboshi-french-parallel-corpus, or a tar archive of one.
# MBOSHI_TRAIN is the number of training utterances: 1200 last an hour, and there are 4316.
set -euo pipefail
corpus=${1:-downloads/mboshi}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/mboshi
  corpus=downloads/mboshi
fi
python3 local/prepare.py "$corpus" data "${MBOSHI_TRAIN:-1200}"
