#!/usr/bin/env bash
# Usage: utils/steps/decode.sh [--conf YAML] [--lm PATH] [--metric wer|cer] [--sets "A B"] [--without-lm true] EXP_DIR
# Chooses the search weights on data/dev, and decodes each set into EXP_DIR/decode_<set>.
conf=conf/decode.yaml lm=data/lm metric=wer sets='dev test' without_lm=false
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "conf lm metric sets without_lm" 1 "$@"

exp=${paths[0]} jobs=(--nj "$nj" --cmd "$decode_cmd" --device "$(device_for "$decode_cmd")")
with_passed set-decoding --conf "$conf" --lm "$lm" --dev data/dev --metric "$metric" --device "$device" "$exp/model"
for set in $sets; do
  asrtk decode "${jobs[@]}" "$exp/model" "data/$set" "$exp/decode_$set"
  ! $without_lm || asrtk decode --no-lm "${jobs[@]}" "$exp/model" "data/$set" "$exp/decode_${set}_no_lm"
done
