#!/usr/bin/env bash
# Usage: local/dual.sh [options of utils/methods/dual.sh]. Runs that on a small part of the transcripts.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
[ -e data/train/text ] || ./run.sh --stop-stage 1 --pretrained none
python3 local/few_sets.py data/train data/few
utils/methods/dual.sh --voice data/few/voice --transcribed data/few/transcribed --untranscribed data/few/untranscribed \
  --from ../speechocean762 --from ../festvox_ru "$@"
