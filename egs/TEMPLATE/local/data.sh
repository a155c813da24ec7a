#!/usr/bin/env bash
# Usage: local/data.sh CORPUS [ENCODER_DIR [JOBS]]
# Makes data/train, data/dev and data/test, each with wav.scp, text and utt2spk.
set -euo pipefail
corpus=${1:-downloads/corpus}
asrtk import-corpus --conf conf/import.yaml -- "$corpus" data/all
asrtk cut-untimed --text-conf conf/text.yaml --encoder "${2:-}" --nj "${3:-1}" data/all conf/split.json data/aligned
asrtk split-corpus --aligned data/aligned data/all conf/split.json data
