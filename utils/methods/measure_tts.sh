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
join_recipe
recogniser=${recogniser%/model}/model out=exp/tts_measures/$tts_set
[ -e "$recogniser/model.yaml" ] || die "there is no $recogniser. Train it with consistency.sh --systems real."
[ -n "$voice_dir" ] || die "it measures --tts-engine duration or units."
run_recipe --tts true --stop-stage 4

# report NAME MODEL_DIR DATA_DIR
report() {
  asrtk decode --no-lm "$2" "$3" "$out/$1"
  asrtk score-decode --metric cer "$2" "$3" "$out/$1" | sed -n "s/^%/$1: %/p"
}

asrtk synthesize-data --conf conf/synthesis.yaml --set copies=1 --set shuffle_words=false \
  "$voice_dir" data/dev/text "$out/dev_tts" "$out/dev_tts_ali"
asrtk train --conf "$train_config" "${train_opts[@]}" --seed "$seed" "dump/$tts_set" dump/dev "$out/synthetic_only"
report real "$recogniser" data/dev
report clarity "$recogniser" "$out/dev_tts"
report variety "$out/synthetic_only/model" data/dev
