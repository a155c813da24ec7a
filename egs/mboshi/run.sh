#!/usr/bin/env bash
# Mboshi, a tonal Bantu language: field recordings of three speakers, an hour of them for training. See run.sh --help.
# shellcheck disable=SC2154  # utils/recipe.sh sets the variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
cd "$(dirname "$0")"

. ./path.sh
. utils/recipe.sh # resolves the options over conf/run.conf, and sets paths such as $exp; --show true prints them

if in_stage 0 "Download"; then
  local/download.sh
fi

if in_stage 1 "Data, tokens, language model and features"; then
  local/data.sh "$corpus" "$start" "$nj"
  utils/steps/trim_data.sh --train-minutes "$train_minutes" data/train "${held_out[@]}"
  asrtk mend-boundaries data/train "${held_out[@]}"
  [ -z "$speeds" ] || asrtk perturb-speed --speeds "$speeds" data/train "data/$train_set"
  asrtk train-tokens --conf conf/text.yaml data/train data/lang
  asrtk train-lm --conf conf/lm.yaml --transcripts data/train/text --text "$text" "${exclude_held_out[@]}" data/lang data/lm
  utils/steps/features.sh --encoder "$start" "data/$train_set" "${held_out[@]}"
fi

if in_stage 2 "GMM-HMM forced alignment, and the corpus report"; then
  utils/steps/train_aligner.sh --encoder "$aligner_encoder" --lexicon "$lexicon" --orthography "$orthography" \
    "data/$train_set" "$aligner/gmm"
  for set in "$train_set" dev; do
    utils/steps/align.sh "$aligner/gmm" "data/$set" "$aligner/ali/$set"
  done
  unlabelled=$(utils/steps/collect.sh --source "$untranscribed" --minutes "$untranscribed_minutes" data/train data/unlabelled/speech)
  utils/steps/report.sh --untranscribed "$unlabelled" "$aligner" "data/$train_set" data/dev data/test
  [ -z "$teacher" ] || utils/steps/label.sh --encoder "$start" --dev data/dev --keep 1 "$teacher" "$aligner/gmm" "$unlabelled" "$taught"
fi

if in_stage 3 "TTS and synthetic speech"; then
  [ -z "$tts_dir" ] || utils/steps/train_tts.sh --engine "$tts_engine" --encoder "$start" --labelled "$taught" \
    "data/$train_set" "$aligner/ali/$train_set" "$tts_dir"
  [ -z "$tts_set" ] || utils/steps/synthesize.sh --engine "$tts_engine" --voice "$tts_dir" --encoder "$start" \
    --text "$text" "${exclude_held_out[@]}" data/train/text "data/$tts_set" "$aligner/ali/$tts_set"
fi

if in_stage 4 "Splicing and downsampling"; then
  for set in "$train_set" dev $tts_set; do
    utils/steps/dump.sh --encoder "$start" --cmvn "data/$train_set/cmvn.mat" "data/$set" "$aligner/ali/$set" "$dump/$set"
  done
fi

if in_stage 5 "Training, and rounds of self-training"; then
  asrtk self-train "$dump/$train_set" "$dump/dev" "$exp"
fi

if in_stage 6 "Decoding"; then
  utils/steps/decode.sh --conf "$decode_config" --lm "$lm" --metric "$metric" --sets "$test_sets" --without-lm "$without_lm" "$exp"
  asrtk train-written --text "$text" "${exclude_held_out[@]}" "$exp/model" data/train
  asrtk train-phone-aligner --nj "$nj" --lexicon "$lexicon" --orthography "$orthography" \
    "$aligner/gmm" "data/$train_set" "$aligner/ali/$train_set" "$exp/model"
  asrtk add-speaker-networks --if-online "$exp/model"
fi

if in_stage 7 "Scoring"; then
  utils/steps/score.sh --metric "$metric" --sets "$test_sets" --without-lm "$without_lm" "$exp"
  asrtk score-drafts --sets "$test_sets" "$exp"
  ! $by_chunk || asrtk measure-stream "$exp/model" data/dev "$aligner/ali/dev" | tee "$exp/by_chunk.md"
  asrtk results --metric "$metric" --baseline "$baselines" exp
  printf '\nTo use the model: %q transcribe %q AUDIO\n' "$ASRTK_ROOT/utils/asrtk.sh" "$PWD/$exp/model"
fi
