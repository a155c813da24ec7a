#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/measure_tts.sh [--recogniser exp/real] [options of run.sh]
#
# Two measures of our own TTS engines, both without an LM. The recogniser must be one that heard only real speech.
#   Clarity: its error rate on the TTS's rendering of the dev transcripts, which neither has seen.
#   Variety: the error rate on real dev speech of a recogniser that is trained on synthetic speech alone.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
own_options=recogniser recogniser=exp/real
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
defaults+=(--tts true)
join_recipe
[ -n "$voice" ] || die "it measures --tts-engine duration or units."
recogniser=${recogniser%/model}/model out=exp/tts_measures/${tag:-$(synthetic_set "$tts_engine")}
[ -e "$recogniser/model.yaml" ] || die "there is no $recogniser. Train it with consistency.sh --systems real."
run_recipe --stop-stage 4

# report NAME MODEL_DIR DATA_DIR
report() {
  asrtk decode --no-lm "$2" "$3" "$out/$1"
  asrtk score-decode --metric cer "$2" "$3" "$out/$1" | sed -n "s/^%/$1: %/p"
}

speak=(utils/steps/synthesize.sh "${jobs[@]}" --voice "$voice")
"${speak[@]}" --set copies=1 --set shuffle_words=false data/dev/text "$out/dev_tts" "$out/dev_tts/ali"
"${speak[@]}" --text "$text" "${excluded[@]}" data/train/text "$out/train_tts" "$out/train_tts/ali"
utils/steps/dump.sh --encoder "$start" --cmvn "data/$train_set/cmvn.mat" "$out/train_tts" "$out/train_tts/ali" "$out/dump"
utils/steps/train.sh "${jobs[@]}" "${training[@]}" "$out/dump" "$dump/dev" "$out/synthetic_only"
report real "$recogniser" data/dev
report clarity "$recogniser" "$out/dev_tts"
report variety "$out/synthetic_only/model" data/dev
