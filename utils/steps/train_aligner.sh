#!/usr/bin/env bash
# Usage: utils/steps/train_aligner.sh [--encoder DIR] [--lexicon FILE] [--set KEY=VALUE]... DATA_DIR GMM_DIR
# Trains the GMM-HMM, on the frames of the frozen encoder in DIR, or else on the data's own features.
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "" 2 "$@"

with_passed train-gmm --conf conf/gmm.yaml --text-conf conf/text.yaml --nj "$nj" "${paths[@]}"
