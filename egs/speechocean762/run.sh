#!/usr/bin/env bash
# English read by speakers of Mandarin, half of them children. See run.sh --help.
# shellcheck disable=SC2034  # the functions of utils/recipe.sh read the options too
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
cd "$(dirname "$0")"
recipe_version=2

# The options and their defaults. conf/run.conf overrides these, and the command line overrides both.
stage=0 stop_stage=7 quick=false show=false
corpus='' encoding='' tier='' channel='' train_minutes=0 speeds='' lexicon='' text=''
untranscribed='' untranscribed_minutes=240 rounds=2 teacher=''
tts=false tts_engine=''
tag=rnnt pretrained=none init='' train_config='' settings=() learn_dev=false seed=0
lm=data/lm decode_config=conf/decode.yaml test_sets="dev test" without_lm=false by_chunk=false metric=wer baselines=rnnt
nj=$(getconf _NPROCESSORS_ONLN) ngpu=auto processes=1

# This recipe's own defaults.
metric=wer

. ./path.sh
. utils/recipe.sh
parse_options "$@"
"$ASRTK_ROOT/tools/install.sh"
open_recipe # stores the options that are kept, and enters quick/ for --quick

# What training starts from decides the features: filterbanks, or a frozen or a trained encoder's.
encoder=$(encoder_dir "$pretrained")
start=${init:-$encoder}
if [ -n "$encoder" ] && runs_any_of 1 4; then utils/steps/import_encoder.sh "$pretrained" "$encoder"; fi
features=$(asrtk feature-kind "$start")
[ -n "$train_config" ] || train_config=$(training_config "$features")
[ "$features" = frozen ] || is_given learn_dev || learn_dev=false # training twice is too slow on the others

# Where things lie.
exp=exp/$tag train_set=train${speeds:+_sp}
dump=$(dump_dir "$encoder" "$init" "$teacher" "$tag")
aligning=$(first_frozen "$teacher" "$start") # the encoder on whose frames the aligner works, if any
aligner=$(aligner_dir "$aligning" "$stage")
taught=${teacher:+data/labelled/$tag/taught} # the teacher's labels
held_out=() excluded=()
for set in $(echo "dev test $test_sets" | tr ' ' '\n' | sort -u); do
  held_out+=("data/$set") excluded+=(--exclude "data/$set/text")
done
[ "$stage" -le 1 ] || text=$(optional_file "$text") lexicon=$(optional_file "$lexicon")

# Our own TTS lies in $voice. Synthetic speech is stored in data/$tts_set, or else spoken while batches are built.
[ -n "$tts_engine" ] || tts_engine=$([ "$features" = filterbanks ] && echo duration || echo units)
voice='' tts_set=''
if $tts; then
  voice=$(voice_dir "$tts_engine" "$dump")
  if [ -z "$voice" ] || [ "$dump" = dump ]; then tts_set=$(synthetic_set "$tts_engine"); fi
fi

jobs=(--nj "$nj" --ngpu "$ngpu" --processes "$processes" --seed "$seed" --quick "$quick")
training=(--conf "$train_config" --encoder "$encoder" --init "$init" ${settings[@]+"${settings[@]}"})
! $show || show_variables jobs training excluded held_out exp train_set start encoder features dump aligner voice tts_set

# Prints the data directory of the untranscribed speech, if there is any and it is wanted.
collect() {
  [ "$rounds" -eq 0 ] && [ -z "$teacher" ] ||
    utils/steps/collect.sh --source "$untranscribed" --minutes "$untranscribed_minutes" "${held_out[@]/#/--held-out=}" \
      data/train data/unlabelled/speech
}

# label MODEL OUT_DIR [OPTIONS]: the untranscribed speech, without what scores far worse than dev does.
label() {
  utils/steps/label.sh "${jobs[@]}" --encoder "$start" --dev data/dev --keep 1 "${@:3}" "$1" "$aligner/gmm" "$unlabelled" "$2"
}

# train_voice OUT_DIR LABELLED_DATA
train_voice() {
  utils/steps/train_tts.sh "${jobs[@]}" --engine "$tts_engine" --encoder "$start" --labelled "$2" \
    "data/$train_set" "$aligner/ali/$train_set" "$1"
}

# dump_set DATA_DIR ALI_DIR: into the same place under $dump.
dump_set() {
  utils/steps/dump.sh --encoder "$start" --cmvn "data/$train_set/cmvn.mat" "$1" "$2" "$dump/${1#data/}"
}

# train OUT_DIR LABELLED_DATA VOICE_DIR [WITH_DEV]
train() {
  local synthetic=(--synthetic "${tts_set:+$dump/$tts_set}" --voice "$3")
  [ -z "$3" ] || { [ -n "$tts_set" ] && [ "$3" = "$voice" ]; } || synthetic=(--fresh-voice "$3")
  utils/steps/train.sh "${jobs[@]}" "${training[@]}" "${synthetic[@]}" --text "$text" "${excluded[@]}" \
    --labelled "${2:+$dump/${2#data/}}" --labelled-ratio 0 --with-dev "${4:-false}" "$dump/$train_set" "$dump/dev" "$1"
}

# score_on_dev RUN_DIR
score_on_dev() {
  utils/steps/decode.sh "${jobs[@]}" --conf "$decode_config" --lm "$lm" --metric "$metric" --sets dev "$1"
  utils/steps/score.sh --metric "$metric" --sets dev "$1"
}

if needs_download "$corpus" && in_stage 0 "Download"; then
  local/download.sh
fi

if in_stage 1 "Data, tokens, language model and features"; then
  local/data.sh "$corpus" "$start" "$nj"
  utils/steps/trim_data.sh --train-minutes "$train_minutes" --quick "$quick" data/train "${held_out[@]}"
  text=$(optional_file "$text") lexicon=$(optional_file "$lexicon")
  [ -z "$speeds" ] || asrtk perturb-speed --speeds "$speeds" data/train "data/$train_set"
  asrtk train-tokens --conf conf/text.yaml data/train data/lang
  asrtk train-lm --conf conf/lm.yaml --transcripts data/train/text --text "$text" "${excluded[@]}" data/lang data/lm
  utils/steps/features.sh "${jobs[@]}" --encoder "$start" "data/$train_set" "${held_out[@]}"
fi

if in_stage 2 "GMM-HMM forced alignment, and the corpus report"; then
  utils/steps/train_aligner.sh "${jobs[@]}" --encoder "$aligning" --lexicon "$lexicon" "data/$train_set" "$aligner/gmm"
  for set in "$train_set" dev; do
    utils/steps/align.sh "${jobs[@]}" "$aligner/gmm" "data/$set" "$aligner/ali/$set"
  done
  unlabelled=$(collect)
  utils/steps/report.sh "${jobs[@]}" "${training[@]}" --learn-dev "$learn_dev" --tts "$tts" \
    --untranscribed "$unlabelled" --rounds "$([ -z "$teacher" ] && echo "$rounds")" \
    "$aligner" "data/$train_set" data/dev data/test
  if [ -n "$teacher" ]; then
    [ -n "$unlabelled" ] || die "--teacher needs speech to label." "Add --untranscribed PATH."
    label "$teacher" "$taught"
  fi
fi

if $tts && in_stage 3 "TTS and synthetic speech"; then
  [ -z "$voice" ] || train_voice "$voice" "$taught"
  [ -z "$tts_set" ] || utils/steps/synthesize.sh "${jobs[@]}" --engine "$tts_engine" --voice "$voice" --encoder "$start" \
    --text "$text" "${excluded[@]}" data/train/text "data/$tts_set" "$aligner/ali/$tts_set"
fi

if in_stage 4 "Splicing and downsampling"; then
  for set in "$train_set" dev ${tts_set:+"$tts_set"}; do dump_set "data/$set" "$aligner/ali/$set"; done
  [ -z "$taught" ] || dump_set "$taught" "$taught/ali"
fi

if in_stage 5 "Training"; then
  chosen=$exp best_labels=$taught best_voice=$voice unlabelled=''
  ! $learn_dev || chosen=$exp/without_dev # stages 6 and 7 tune and score this one on dev
  [ -n "$teacher" ] || unlabelled=$(collect)
  if [ -z "$unlabelled" ]; then
    train "$chosen" "$taught" "$voice"
  else
    # In a round, the best recogniser so far labels the speech, the TTS learns from that, and a new one learns from both.
    best=$exp/round0 runs=("$exp/round0")
    train "$best" "" "$voice"
    score_on_dev "$best"
    for ((round = 1; round <= rounds; round++)); do
      run=$exp/round$round labels=data/labelled/$tag/round$round new_voice=${voice:+$exp/round$round/voice}
      label "$best" "$labels" --if-none pass
      [ -e "$labels/text" ] || break
      [ -z "$new_voice" ] || train_voice "$new_voice" "$labels"
      dump_set "$labels" "$labels/ali"
      train "$run" "$labels" "$new_voice"
      score_on_dev "$run"
      runs+=("$run")
      best=$(asrtk best-round --metric "$metric" "${runs[@]}")
      [ "$best" = "$run" ] || break # dev has stopped gaining
      best_labels=$labels best_voice=$new_voice
    done
    asrtk best-round --metric "$metric" --keep "$chosen" "${runs[@]}"
  fi
  ! $learn_dev || train "$exp" "$best_labels" "$best_voice" true
fi

if in_stage 6 "Decoding"; then
  utils/steps/decode.sh "${jobs[@]}" --conf "$decode_config" --lm "$lm" --metric "$metric" --sets "$test_sets" \
    --without-lm "$without_lm" "$exp"
  asrtk train-written "$exp/model" data/train
fi

if in_stage 7 "Scoring"; then
  utils/steps/score.sh --metric "$metric" --sets "$test_sets" --without-lm "$without_lm" "$exp"
  ! $by_chunk || asrtk measure-stream "$exp/model" data/dev "$aligner/ali/dev" | tee "$exp/by_chunk.md"
  asrtk results --metric "$metric" --baseline "$baselines" exp
  printf '\nTo use the model: %q transcribe %q AUDIO\n' "$ASRTK_ROOT/utils/asrtk.sh" "$PWD/$exp/model"
fi
