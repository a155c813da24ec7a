#!/usr/bin/env bash
# Usage: utils/steps/label.sh [--encoder DIR] [options of asrtk pseudo-label] MODEL_DIR GMM_DIR DATA_DIR OUT_DIR
# The model transcribes the speech. OUT_DIR gets what it is sure of, and OUT_DIR/ali the alignment of that.
# The speech also gets the features that are to be trained on: filterbanks, and those of the encoder in DIR.
encoder=''
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "encoder" 4 "$@"

model=${paths[0]} gmm=${paths[1]} data=${paths[2]} out=${paths[3]}
[ -e "$model/model.yaml" ] || model=$model/model
[ ! -e "$model/../without_dev/model" ] || model=$(dirname "$model")/without_dev/model # so that dev stays a fair test

for reader in "$model" ${encoder:+"$encoder"}; do
  utils/steps/features.sh --nj "$nj" --ngpu "$ngpu" --encoder "$reader" --copies false "$data"
done
with_passed pseudo-label --nj "$nj" --cmd "$decode_cmd" --device "$(device_for "$decode_cmd")" "$model" "$data" "$out"
[ ! -e "$out/text" ] || utils/steps/align.sh --nj "$nj" "$gmm" "$out" "$out/ali"
