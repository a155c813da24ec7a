#!/usr/bin/env bash
# Makes data/train, data/dev and data/test, each with wav.scp, text and utt2spk.
# As it stands, it copies them from a corpus that has those three Kaldi data directories.
set -euo pipefail
corpus=${1:-downloads/corpus}

for set in train dev test; do
  if [ ! -d "$corpus/$set" ]; then
    echo "$corpus/$set does not exist. Pass --corpus with a folder that holds train, dev and test." >&2
    exit 1
  fi
  asrtk subset-data-dir "$corpus/$set" "data/$set"
done
