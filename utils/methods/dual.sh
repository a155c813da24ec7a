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
#   --pretrained NAME    a frozen encoder for the recognisers. The voices stay on filterbanks, to be heard.
#   --stage N, --stop-stage N
#   --asr-config NAME, --tts-config NAME, --splice-config NAME   as in conf/dual.conf, which has the other settings
# shellcheck disable=SC2154  # run.sh's variables come from join_recipe, and the settings from dual.conf
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
own_options="voice transcribed untranscribed stage stop_stage asr_config tts_config splice_config" list_option=from
voice='' transcribed=data/train untranscribed='' stage=1 stop_stage=6
# shellcheck source=../read_variables.sh
. "$(dirname "$0")/../read_variables.sh"
for file in "$(dirname "$0")/../../conf/dual.conf" conf/dual.conf; do
  [ ! -e "$file" ] || read_variables "$file"
done
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
if [ -z "$voice" ] || [ -z "$untranscribed" ] || [ ${#listed[@]} -eq 0 ]; then die "give --voice, --untranscribed and --from."; fi
case $stage$stop_stage in [1-6][1-6]) ;; *) die "the stages run from 1 to 6." ;; esac
for rich in "${listed[@]}"; do [ -e "$rich/run.sh" ] || die "--from: $rich is no recipe."; done
one_voice=$(absolute "$voice") recordings=$(absolute "$untranscribed")
defaults+=(--pretrained none)
join_recipe
[ -n "$text" ] || die "give the text with --text FILE."
[ "$features" != trained ] || die "it works on filterbanks or on a frozen encoder. Set frozen: true in conf/encoder.yaml."
data=data/$(tag_of dual) gmm=exp/gmm/$(tag_of dual)
if [ "$features" = frozen ] && [ "$asr_config" = dual_asr ]; then asr_config=head rich_settings='' generated_settings=''; fi
[ -n "$splice_config" ] || splice_config=$(python3 utils/methods/splice_config.py "$(settings_file "$asr_config")")

in_stage() {
  [ "$stage" -le "$1" ] && [ "$1" -le "$stop_stage" ] || return 1
  printf '\n==== Dual transformation, stage %s: %s\n' "$1" "$2" >&2
}

# exp_of PHASE: nothing for none.
exp_of() {
  [ "$1" = none ] || echo "exp/$(tag_of "$1")"
}

# train_asr PHASE START UPDATES RATIO [LABELLED_SET SPOKEN_SET]: START is a phase, or none. The model is then scored.
train_asr() {
  local name setting exp from own=() train=train dev=data/dev dev_ali=$data/dev_ali lang=$data/lang
  exp=$(exp_of "$1") from=$(exp_of "$2")
  dump=dump/dual/${exp#exp/}
  if [ "$1" = rich ]; then
    train=rich_train dev=$data/rich_dev dev_ali=$data/rich_dev/ali lang=$data/rich/lang
    for setting in $rich_settings; do own+=(--set "$setting"); done
  fi
  if [ -n "$from" ]; then own+=(--init "$from/model") from=$from/model; else own+=(--encoder "$encoder") from=$encoder; fi
  local dumping=(utils/steps/dump.sh --encoder "$from" --conf "$(settings_file "$splice_config")" --lang "$lang")
  dumping+=(--cmvn "$data/$train/cmvn.mat")
  "${dumping[@]}" "$dev" "$dev_ali" "$dump/dev"
  for name in "$train" "${@:5}"; do "${dumping[@]}" "$data/$name" "$data/$name/ali" "$dump/$name"; done
  if [ $# -ge 6 ]; then
    own+=(--labelled "$dump/$5" --labelled-ratio "$labelled_ratio" --synthetic "$dump/$6")
    for setting in $generated_settings; do own+=(--set "$setting"); done
  fi
  utils/steps/train.sh "${jobs[@]}" --conf "$(settings_file "$asr_config")" --set "trainer.updates=$3" \
    --set "data.synthetic_ratio=$4" "${own[@]}" ${settings[@]+"${settings[@]}"} "$dump/$train" "$dump/dev" "$exp"
  [ "$1" = rich ] || run_recipe --stage 6 --tag "${exp#exp/}" --lm "$PWD/$data/lm" \
    --baselines "$(tag_of scratch) $(tag_of transfer) $(tag_of dual)"
}

# train_tts PHASE START UPDATES RATIO SET [GENERATED_SET]
train_tts() {
  local exp from
  exp=$(exp_of "$1") from=$(exp_of "$2")
  utils/steps/train_tts.sh "${jobs[@]}" --conf "$(settings_file "$tts_config")" --set "trainer.updates=$3" \
    --set "data.synthetic_ratio=$4" --init "${from:+$from/voice}" --labelled "${6:+$data/$6}" "$data/$5" "$data/$5/ali" "$exp/voice"
  [ "$1" = rich ] || asrtk sample-voice --speaker voice "$exp/voice" data/dev/text "$exp/samples"
}

# label PHASE SET: that recogniser transcribes the untranscribed speech.
label() {
  utils/steps/label.sh "${jobs[@]}" "$(exp_of "$1")" "$gmm" "$data/untranscribed" "$data/$2"
}

# speak TTS_DIR JUDGE_PHASE SET SEED [OPTIONS]: that TTS speaks a sample of the text.
speak() {
  local judge=''
  [ "$features" = frozen ] || judge=$(exp_of "$2")/model # it could not read the voices' filterbanks
  utils/steps/synthesize.sh "${jobs[@]}" --voice "$1" --set copies=0 --set "text_ratio=$text_ratio" "${@:5}" \
    --seed $((100 * seed + $4)) --judge "$judge" --text "$text" "${excluded[@]}" "$data/train/text" "$data/$3" "$data/$3/ali"
}

# speak_for_asr TTS_PHASE JUDGE_PHASE SET SEED LABELLED_SET: on an encoder, unit selection speaks in its frames.
speak_for_asr() {
  local tts
  tts=$(exp_of "$1")/voice
  if [ "$features" = frozen ]; then
    tts=$(exp_of "$1")/units_$3
    utils/steps/train_tts.sh --engine units --encoder "$encoder" --labelled "$data/$5" "$data/train" "$data/train/ali" "$tts"
  fi
  speak "$tts" "$2" "$3" "$4"
}

# align_set NAME GMM_DIR [OPTIONS]: features, and an aligner of its own.
align_set() {
  utils/steps/features.sh "${jobs[@]}" --encoder "$encoder" "$data/$1"
  utils/steps/train_aligner.sh "${jobs[@]}" --encoder "$encoder" "${@:3}" "$data/$1" "$2"
  utils/steps/align.sh "${jobs[@]}" "$2" "$data/$1" "$data/$1/ali"
}

if in_stage 1 "Data, language model and alignment"; then
  run_recipe --stop-stage 1
  import=(asrtk import-corpus --conf conf/import.yaml "${held_out[@]/#/--held-out=}")
  "${import[@]}" --speaker voice -- "$one_voice" "$data/voice"
  "${import[@]}" --held-out "$data/voice" -- "$(absolute "$transcribed")" "$data/others"
  asrtk combine-data --rename-clashes "$data/train" "$data/voice" "$data/others"
  utils/steps/collect.sh "${jobs[@]}" --source "$recordings" --minutes "$untranscribed_minutes" \
    "${held_out[@]/#/--held-out=}" "$data/train" "$data/untranscribed" >/dev/null
  asrtk train-tokens --conf conf/text.yaml "$data/train" "$data/lang"
  asrtk train-lm --conf conf/lm.yaml --transcripts "$data/train/text" --text "$text" "${excluded[@]}" "$data/lang" "$data/lm"
  # With so little speech, a quick flat start leaves the rarer voices stuck in wrong alignments.
  align_set train "$gmm" --set iterations=60 --set train_beam=1000 --set gaussians=400
  utils/steps/features.sh "${jobs[@]}" "$data/voice"
  utils/steps/align.sh "${jobs[@]}" "$gmm" "$data/voice" "$data/voice/ali"
  utils/steps/align.sh "${jobs[@]}" "$gmm" data/dev "$data/dev_ali"
fi

if in_stage 2 "From scratch"; then
  train_asr scratch none "$scratch_asr" 0
fi

if in_stage 3 "The rich languages"; then
  for set in train dev; do
    parts=()
    for rich in "${listed[@]}"; do
      rich=$(absolute "$rich") name=lang$((${#parts[@]} + 1))
      [ -e "$rich/data/$set/text" ] || bash "$rich/run.sh" --stop-stage 1 --pretrained none
      parts+=("$data/rich/${name}_$set")
      asrtk import-corpus --allow-commands -- "$rich/data/$set" "$data/rich/${name}_$set.imported"
      asrtk copy-data-dir --utt-prefix "$name-" --spk-prefix "$name-" "$data/rich/${name}_$set"{.imported,}
    done
    asrtk combine-data "$data/rich_$set" "${parts[@]}"
  done
  align_set rich_train "exp/gmm/$(tag_of rich)"
  utils/steps/features.sh "${jobs[@]}" --encoder "$encoder" --copies false "$data/rich_dev"
  utils/steps/align.sh "${jobs[@]}" "exp/gmm/$(tag_of rich)" "$data/rich_dev" "$data/rich_dev/ali"
  asrtk train-tokens --conf conf/text.yaml "$data/rich_train" "$data/rich/lang"
  train_asr rich none "$rich_asr" 0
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
    round=$((round + 1)) phase=dual
    [ "$round" -eq ${#ratios[@]} ] || phase=dual_round$round
    label $newest labelled$round
    train_tts $phase $newest "$round_tts" 1 train labelled$round
    speak_for_asr $phase $newest spoken$round $round labelled$round
    train_asr $phase $newest "$round_asr" "$ratio" labelled$round spoken$round
    newest=$phase
  done
fi

if in_stage 6 "Distillation"; then
  label dual labelled
  speak_for_asr dual dual spoken 0 labelled
  train_asr distilled "$distil_from" "$distil_asr" "$distil_ratio" labelled spoken
  speak "$(exp_of dual)/voice" distilled spoken_voice 0 --set speaker=voice --set sampling.texture=0
  train_tts distilled "$distil_from" "$distil_tts" 1 voice spoken_voice
  printf '\nTo hear the voice, open %s\n' "$PWD/$(exp_of distilled)/samples/index.html"
fi
