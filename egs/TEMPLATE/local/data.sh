#!/usr/bin/env bash
# Makes data/train, data/dev and data/test, each with wav.scp, text and utt2spk.
set -euo pipefail
corpus=${1:-downloads/corpus}
asrtk import-corpus --conf conf/import.yaml -- "$corpus" data/all
asrtk split-corpus data/all conf/split.json data
