#!/usr/bin/env bash
# English read by speakers of Mandarin, half of them children. See run.sh --help.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
cd "$(dirname "$0")"

metric=wer
tts=false

. ./path.sh
. ./cmd.sh
. utils/recipe.sh "$@"

if needs_download && in_stage 0 "Download"; then
  local/download.sh
fi

if in_stage 1 "Data, tokens, language model and features"; then
  local/data.sh "$corpus"
  shrink_if_asked
  [ -z "$speeds" ] || asrtk perturb-speed --speeds "$speeds" data/train "data/$train_set"
  asrtk train-tokens --conf conf/text.yaml data/train data/lang
  asrtk train-lm --conf conf/lm.yaml --transcripts data/train/text --text "$(if_made "$text")" "${held_out_opts[@]}" \
    data/lang data/lm
  for set in "$train_set" $held_out_sets; do
    asrtk compute-feats --conf conf/feats.yaml --nj "$nj" --cmd "$train_cmd" "data/$set"
  done
  [ -z "$frozen_encoder" ] || asrtk compute-frames --nj "$nj" --cmd "$train_cmd" --device "$encoder_device" \
    "$frozen_encoder" "data/$train_set" "${held_out_dirs[@]}"
fi

if in_stage 2 "GMM-HMM forced alignment, and the corpus report"; then
  asrtk train-gmm --conf conf/gmm.yaml --text-conf conf/text.yaml --lexicon "$(if_made "$lexicon")" --nj "$nj" \
    --encoder "$frozen_encoder" "data/$train_set" "$aligner/gmm"
  for set in "$train_set" dev; do
    asrtk align --nj "$nj" --cmd "$train_cmd" "$aligner/gmm" "data/$set" "$aligner/ali/$set"
  done
  asrtk report-corpus --conf "$train_config" --splice-conf conf/splice.yaml "${train_opts[@]}" \
    data/lang "$aligner" "data/$train_set" data/dev data/test
fi

if $tts && in_stage 3 "TTS and synthetic speech"; then
  script=(--conf conf/synthesis.yaml --seed "$seed" --text "$(if_made "$text")" "${held_out_opts[@]}")
  if [ -n "$voice_dir" ]; then
    asrtk train-tts --conf "$voice_config" --text-conf conf/text.yaml "${tts_opts[@]}" \
      "data/$train_set" "$aligner/ali/$train_set" "$voice_dir"
    asrtk synthesize-data "${script[@]}" "$voice_dir" data/train/text "data/$tts_set" "$aligner/ali/$tts_set"
  else
    asrtk synthesize-audio "${script[@]}" --nj "$nj" "$tts_engine" data/lang data/train/text "data/$tts_set"
    asrtk compute-feats --conf conf/feats.yaml --nj "$nj" --cmd "$train_cmd" "data/$tts_set"
    asrtk train-gmm --conf conf/gmm.yaml --text-conf conf/text.yaml --nj "$nj" "data/$tts_set" "$aligner/gmm/$tts_set"
    asrtk align --nj "$nj" --cmd "$train_cmd" "$aligner/gmm/$tts_set" "data/$tts_set" "$aligner/ali/$tts_set"
  fi
fi

if in_stage 4 "Splicing and downsampling"; then
  for set in "$train_set" dev $(if $tts; then echo "$tts_set"; fi); do
    asrtk dump "${front_end[@]}" --lang data/lang "data/$set" "$aligner/ali/$set" "$dump/$set"
  done
fi

if in_stage 5 "Training"; then
  training=(--conf "$train_config" "${train_opts[@]}" "${run_opts[@]}" "$dump/$train_set" "$dump/dev")
  if $learn_dev; then
    train_model "${training[@]}" "exp/$tag/without_dev" # stages 6 and 7 tune and score this one on dev
    training=(--with-dev "${training[@]}")
  fi
  train_model "${training[@]}" "exp/$tag"
fi

if in_stage 6 "Decoding"; then
  asrtk set-decoding --conf "$decode_config" --lm "$lm" --dev data/dev --metric "$metric" --device "$device" \
    "exp/$tag/model"
  for set in $test_sets; do
    asrtk decode --nj "$nj" --cmd "$decode_cmd" --device "$device" "exp/$tag/model" "data/$set" "exp/$tag/decode_$set"
    ! $without_lm || asrtk decode --no-lm --nj "$nj" --cmd "$decode_cmd" --device "$device" \
      "exp/$tag/model" "data/$set" "exp/$tag/decode_${set}_no_lm"
  done
fi

if in_stage 7 "Scoring"; then
  for set in $test_sets; do
    for name in "$set" $(if $without_lm; then echo "${set}_no_lm"; fi); do
      asrtk score-decode --metric "$metric" "exp/$tag/model" "data/$set" "exp/$tag/decode_$name"
    done
  done
  ! $by_chunk || asrtk measure-stream "exp/$tag/model" data/dev "$aligner/ali/dev" | tee "exp/$tag/by_chunk.md"
  asrtk results --metric "$metric" --baseline "$baselines" exp
  printf '\nTo use the model: %q transcribe %q AUDIO\n' "$ASRTK_ROOT/utils/asrtk.sh" "$PWD/exp/$tag/model"
fi
