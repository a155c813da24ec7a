#!/usr/bin/env bash
# Usage, inside a recipe, after stage 4 with the TTS: utils/methods/measure_tts.sh RECOGNISER [options of asrtk train]
#
# Two measures of the TTS, both without an LM. RECOGNISER is one that was trained on real speech alone, as exp/real is.
#   Clarity: its error rate on the TTS's rendering of the dev transcripts, which neither has seen.
#   Variety: the error rate on real dev speech of a recogniser that was trained on synthetic speech alone.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
case ${1:--h} in -h | --help) sed -n '2,6s/^# \{0,1\}//p' "$0" && exit $(($# == 0)) ;; esac
# shellcheck source=../../egs/TEMPLATE/path.sh
. ./path.sh
recogniser=${1%/model} out=exp/tts_measures
shift

# report NAME MODEL_DIR DATA_DIR
report() {
  asrtk decode --no-lm "$2" "$3" "$out/$1"
  asrtk score-decode --metric cer "$2" "$3" "$out/$1" | sed -n "s/^%/$1: %/p"
}

asrtk synthesize-data --conf conf/synthesis.yaml --set copies=1 --set shuffle_words=false \
  exp/tts data/dev/text "$out/dev_tts" "$out/dev_tts_ali"
asrtk train --conf conf/train.yaml "$@" dump/train_tts dump/dev "$out/synthetic_only"
report real "$recogniser/model" data/dev
report clarity "$recogniser/model" "$out/dev_tts"
report variety "$out/synthetic_only/model" data/dev
