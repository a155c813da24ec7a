#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/dual.sh --voice DIR --untranscribed DIR --from RECIPE [options] [options of run.sh]
#
# Makes a recogniser and a voice from very little data. Each exp/<tag> has the first in model/, the second in voice/.
#   Stage 1  data, LM and alignment
#   Stage 2  exp/scratch: a recogniser on the transcribed speech alone
#   Stage 3  exp/rich: both models on other languages
#   Stage 4  exp/transfer: those, fine-tuned
#   Stage 5  exp/dual: rounds in which each makes data for the other
#   Stage 6  exp/distilled: the final recogniser, and a TTS of the one voice
#
#   --voice DIR          a few transcribed minutes of one clear speaker
#   --transcribed DIR    transcribed speech of others (the recipe's data/train)
#   --untranscribed DIR  more recordings of others
#   --text FILE          text, a sentence a line
#   --from RECIPE        the directory of a recipe in a rich language; repeatable
#   --stage N, --stop-stage N
#   --asr-config NAME, --tts-config NAME, --splice-config NAME   as in conf/dual.conf, which has the other settings
# shellcheck disable=SC2154  # run.sh's variables come from join_recipe, and the settings from dual.conf
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
own_options="voice transcribed untranscribed stage stop_stage asr_config tts_config splice_config" list_option=from
voice='' transcribed=data/train untranscribed='' stage=1 stop_stage=6
for file in "$(dirname "$0")/../../conf/dual.conf" conf/dual.conf; do
  [ ! -e "$file" ] || eval "$(LC_ALL=C tr -d '\r' <"$file" | LC_ALL=C sed $'1s/^\xef\xbb\xbf//')"
done
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
if [ -z "$voice" ] || [ -z "$untranscribed" ] || [ ${#listed[@]} -eq 0 ]; then die "give --voice, --untranscribed and --from."; fi
case $stage$stop_stage in [1-6][1-6]) ;; *) die "the stages run from 1 to 6." ;; esac
for rich in "${listed[@]}"; do [ -e "$rich/run.sh" ] || die "--from: $rich is no recipe."; done
join_recipe
[ -n "$text" ] || die "give the text with --text FILE."
data=data/dual ali=exp/ali/dual
[ -n "$splice_config" ] || splice_config=$(python3 utils/methods/splice_config.py "$(settings_file "$asr_config")")

in_stage() {
  [ "$stage" -le "$1" ] && [ "$1" -le "$stop_stage" ] || return 1
  printf '\n==== Dual transformation, stage %s: %s\n' "$1" "$2" >&2
}

# dump_set NAME LANG FRONT_END_OPTIONS...: into $dump/NAME.
dump_set() {
  local source=$data/$1
  [ "$1" != dev ] || source=data/dev
  asrtk dump "${@:3}" --lang "$2" "$source" "$ali/$1" "$dump/$1"
}

# train_asr TAG START UPDATES RATIO [LABELLED_SET SPOKEN_SET]: START is a tag, or none. The model is then scored.
train_asr() {
  local name setting front_end=(--conf "$(settings_file "$splice_config")" --cmvn "$data/train/cmvn.mat") own=(--seed "$seed")
  dump=dump/dual/$1
  if [ "$2" != none ]; then front_end=(--init "exp/$2/model") && own+=("${front_end[@]}"); fi
  for name in train dev "${@:5}"; do dump_set "$name" $data/lang "${front_end[@]}"; done
  if [ $# -ge 6 ]; then
    own+=(--labelled "$dump/$5" --labelled-ratio "$labelled_ratio" --synthetic "$dump/$6")
    for setting in $generated_settings; do own+=(--set "$setting"); done
  fi
  asrtk train --conf "$(settings_file "$asr_config")" --set "trainer.updates=$3" --set "data.synthetic_ratio=$4" \
    "${own[@]}" "${train_opts[@]}" "$dump/train" "$dump/dev" "exp/$1"
  run_recipe --stage 6 --tag "$1" --lm "$PWD/$data/lm" --baselines "scratch transfer dual"
}

# train_tts TAG START UPDATES RATIO SET [GENERATED_SET]
train_tts() {
  local own=(--set "trainer.updates=$3" --set "data.synthetic_ratio=$4")
  [ "$2" = none ] || own+=(--init "exp/$2/voice")
  [ $# -lt 6 ] || own+=(--mix "$data/$6" "$ali/$6")
  asrtk train-tts --conf "$(settings_file "$tts_config")" --text-conf conf/text.yaml "${own[@]}" "${tts_opts[@]}" \
    "$data/$5" "$ali/$5" "exp/$1/voice"
  [ "$1" = rich ] || asrtk sample-voice --speaker voice "exp/$1/voice" data/dev/text "exp/$1/samples"
}

# label TAG SET: that recogniser transcribes the untranscribed speech.
label() {
  asrtk pseudo-label --nj "$nj" --cmd "$decode_cmd" --device "$device" "exp/$1/model" $data/untranscribed "$data/$2"
  asrtk align "${jobs[@]}" exp/gmm/dual "$data/$2" "$ali/$2"
}

# speak TTS_TAG JUDGE_TAG SET SEED [OPTIONS]: that TTS speaks a sample of the text.
speak() {
  asrtk synthesize-data --conf conf/synthesis.yaml --set copies=0 --set "text_ratio=$text_ratio" "${@:5}" \
    --seed $((100 * seed + $4)) --judge "exp/$2/model" --text "$text" "${held_out_opts[@]}" \
    "exp/$1/voice" $data/train/text "$data/$3" "$ali/$3"
}

# align_set NAME GMM_DIR [OPTIONS]: features, and an aligner of its own.
align_set() {
  asrtk compute-feats --conf conf/feats.yaml "${jobs[@]}" "$data/$1"
  asrtk train-gmm --conf conf/gmm.yaml --text-conf conf/text.yaml --nj "$nj" "${@:3}" "$data/$1" "$2"
  asrtk align "${jobs[@]}" "$2" "$data/$1" "$ali/$1"
}

if in_stage 1 "Data, language model and alignment"; then
  run_recipe --stop-stage 1
  import=(asrtk import-corpus --conf conf/import.yaml --held-out data/dev --held-out data/test)
  "${import[@]}" --speaker voice -- "$(absolute "$voice")" $data/voice
  "${import[@]}" --held-out $data/voice -- "$(absolute "$transcribed")" $data/others
  import_untranscribed "$(absolute "$untranscribed")" $data/untranscribed
  asrtk combine-data --rename-clashes $data/train $data/voice $data/others
  asrtk train-tokens --conf conf/text.yaml $data/train $data/lang
  asrtk train-lm --conf conf/lm.yaml --transcripts $data/train/text --text "$text" "${held_out_opts[@]}" $data/lang $data/lm
  # With so little speech, a quick flat start leaves the rarer voices stuck in wrong alignments.
  align_set train exp/gmm/dual --set iterations=60 --set train_beam=1000 --set gaussians=400
  asrtk compute-feats --conf conf/feats.yaml "${jobs[@]}" $data/voice
  asrtk align "${jobs[@]}" exp/gmm/dual $data/voice $ali/voice
  asrtk align "${jobs[@]}" exp/gmm/dual data/dev $ali/dev
fi

if in_stage 2 "From scratch"; then
  train_asr scratch none "$scratch_asr" 0
fi

if in_stage 3 "The rich languages"; then
  for set in train dev; do
    parts=()
    for rich in "${listed[@]}"; do
      rich=$(absolute "$rich") name=lang$((${#parts[@]} + 1))
      [ -e "$rich/data/$set/text" ] || bash "$rich/run.sh" --stop-stage 1
      parts+=("$data/rich/${name}_$set")
      asrtk import-corpus -- "$rich/data/$set" "$data/rich/${name}_$set.imported"
      asrtk copy-data-dir --utt-prefix "$name-" --spk-prefix "$name-" "$data/rich/${name}_$set"{.imported,}
    done
    asrtk combine-data "$data/rich_$set" "${parts[@]}"
  done
  align_set rich_train exp/gmm/rich
  asrtk compute-feats --conf conf/feats.yaml "${jobs[@]}" $data/rich_dev
  asrtk align "${jobs[@]}" exp/gmm/rich $data/rich_dev $ali/rich_dev
  asrtk train-tokens --conf conf/text.yaml $data/rich_train $data/rich/lang
  dump=dump/dual/rich
  for set in rich_train rich_dev; do
    dump_set $set $data/rich/lang --conf "$(settings_file "$splice_config")" --cmvn $data/rich_train/cmvn.mat
  done
  rich_opts=(--set "trainer.updates=$rich_asr" --seed "$seed")
  for setting in $rich_settings; do rich_opts+=(--set "$setting"); done
  asrtk train --conf "$(settings_file "$asr_config")" "${rich_opts[@]}" "${train_opts[@]}" \
    $dump/rich_train $dump/rich_dev exp/rich
  train_tts rich none "$rich_tts" 0 rich_train
fi

if in_stage 4 "Transfer"; then
  train_asr transfer rich "$transfer_asr" 0
  train_tts transfer rich "$transfer_tts" 0 train
fi

if in_stage 5 "Rounds"; then
  read -r -a ratios <<<"$round_ratios"
  newest=transfer round=0
  for ratio in "${ratios[@]}"; do
    round=$((round + 1)) tag=dual
    [ "$round" -eq ${#ratios[@]} ] || tag=dual_round$round
    label $newest labelled$round
    train_tts $tag $newest "$round_tts" 1 train labelled$round
    speak $tag $newest spoken$round $round
    train_asr $tag $newest "$round_asr" "$ratio" labelled$round spoken$round
    newest=$tag
  done
fi

if in_stage 6 "Distillation"; then
  label dual labelled
  speak dual dual spoken 0
  train_asr distilled "$distil_from" "$distil_asr" "$distil_ratio" labelled spoken
  speak dual distilled spoken_voice 0 --set speaker=voice --set sampling.texture=0
  train_tts distilled "$distil_from" "$distil_tts" 1 voice spoken_voice
  printf '\nTo hear the voice, open %s\n' "$PWD/exp/distilled/samples/index.html"
fi
