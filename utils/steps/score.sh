#!/usr/bin/env bash
# Usage: utils/steps/score.sh [--metric wer|cer] [--sets "A B"] [--without-lm true] EXP_DIR
# Writes the error rates and reports of what decode.sh decoded.
sets='dev test' without_lm=false
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "sets without_lm" 1 "$@"

exp=${paths[0]}
for set in $sets; do
  with_passed score-decode "$exp/model" "data/$set" "$exp/decode_$set"
  ! $without_lm || with_passed score-decode "$exp/model" "data/$set" "$exp/decode_${set}_no_lm"
done
