#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/pretrain.sh --untranscribed DIR [--text FILE] [options] [options of run.sh]
#
# Trains recognisers of one size on the recipe's transcribed speech, and compares them:
#   exp/scratch            with no pretraining
#   exp/pretrain_speech    after contrastive pretraining on all the speech
#   exp/pretrain_tts       after that with auxiliary decoders, and with selected text spoken by the TTS
#   exp/pretrain_decoders  on request: with those decoders, but without the text
#   exp/pretrain_random    on request: with text that is drawn at random
#
#   --untranscribed DIR  a folder of recordings of any length, or a data directory
#   --text FILE          the pool from which sentences are selected. The LM is trained on all of it.
#   --phonemes SOURCE    a lexicon, or espeak:LANGUAGE. Without it, the second decoder reads word pieces.
#   --systems "A B"      some of the five
# On filterbanks, the settings are conf/{pretrain,finetune,scratch,select}.yaml of the recipe, or else of the toolkit.
# On a frozen encoder, the head is pretrained by conf/pretrain_head.yaml. The TTS is --tts-engine units.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems="scratch pretrain_speech pretrain_tts" own_options=phonemes phonemes=''
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"

speaks=false
for system in $systems; do
  case $system in
    scratch | pretrain_speech | pretrain_decoders) ;;
    pretrain_tts | pretrain_random) speaks=true ;;
    *) die "there is no system '$system'. See --help." ;;
  esac
done
defaults+=(--tts-engine units --tts "$speaks")
join_recipe
if [ "$features" = trained ]; then
  echo "Only filterbanks and a frozen encoder's head can be pretrained here, so this uses filterbanks." >&2
  options+=(--pretrained none)
  join_recipe
fi
! $speaks || [ -n "$voice" ] || die "speech is made as batches are built, which only our own TTS engines can do."
! $speaks || [ -n "$text" ] || die "give the text with --text FILE."
run_recipe --stop-stage 3

data=data/pretrain dump=dump/pretrain${dump#dump}
unlabelled=$(utils/steps/collect.sh "${jobs[@]}" --source "$untranscribed" --minutes "$untranscribed_minutes" \
  "${held_out[@]/#/--held-out=}" data/train data/unlabelled/speech)
[ -n "$unlabelled" ] || die "give the speech with --untranscribed DIR."
utils/steps/features.sh "${jobs[@]}" --encoder "$start" --copies false "$unlabelled"
dumping=(utils/steps/dump.sh --encoder "$start" --conf "$(settings_file unspliced)" --cmvn "data/$train_set/cmvn.mat")
"${dumping[@]}" "data/$train_set" "$aligner/ali/$train_set" "$dump/train"
"${dumping[@]}" data/dev "$aligner/ali/dev" "$dump/dev"
"${dumping[@]}" "$unlabelled" "$dump/untranscribed"
if [ "$features" = frozen ]; then
  pretraining=$(settings_file pretrain_head) tuning=$train_config scratch=$train_config
else
  pretraining=$(settings_file pretrain) tuning=$(settings_file finetune) scratch=$(settings_file scratch)
fi

# choose_text FILE [OPTIONS]
choose_text() {
  asrtk select-text --conf "$(settings_file select)" --seed "$seed" --transcripts data/train/text --text "$text" \
    "${excluded[@]}" "${@:2}" data/lang "$1"
}

# make_labels NAME [TEXT]: sets $labels to what the second decoder reads.
make_labels() {
  labels=$data/$1.lexicon.txt
  case $phonemes in
    espeak:*)
      "$ASRTK_ROOT/tools/install.sh" espeak
      asrtk make-lexicon --transcripts data/train/text --text "${2:-}" "${phonemes#*:}" data/lang "$labels" ;;
    '')
      labels=$data/lang
      if [ -e data/lang/tokens.model ]; then units=char; else units=bpe; fi
      asrtk train-tokens --conf conf/text.yaml --set units=$units data/train "$labels" ;;
    *) labels=$(absolute "$phonemes") ;;
  esac
}

# train CONFIG DUMP_DIR OUT_DIR [OPTIONS]
train() {
  utils/steps/train.sh "${jobs[@]}" --conf "$1" "${@:4}" ${settings[@]+"${settings[@]}"} "$2/train" "$2/dev" "$3"
}

for system in $systems; do
  exp=exp/$(tag_of "$system") spoken=$data/${system#pretrain_}.txt
  case $system in
    scratch) train "$scratch" "$dump" "$exp" ;;
    pretrain_speech) own=(--set data.text_ratio=0 --set objective.decoder_weight=0) ;;
    pretrain_decoders)
      make_labels transcripts
      own=(--set data.text_ratio=0 --set "objective.second_labels=$labels") ;;
    *)
      choose_text "$spoken" --set "at_random=$([ "$system" = pretrain_random ] && echo true || echo false)"
      make_labels "${system#pretrain_}" "$spoken"
      own=(--voice "$voice" --text "$spoken" --set "objective.second_labels=$labels") ;;
  esac
  if [ "$system" != scratch ]; then
    train "$pretraining" "$dump" "$exp/encoder" --untranscribed "$dump/untranscribed" "${own[@]}"
    utils/steps/dump.sh --encoder "$exp/encoder/model" "data/$train_set" "$aligner/ali/$train_set" "dump/init/${exp#exp/}/train"
    utils/steps/dump.sh --encoder "$exp/encoder/model" data/dev "$aligner/ali/dev" "dump/init/${exp#exp/}/dev"
    # An encoder that has never read letters needs the full learning rate, and a head is small enough for it.
    if [ "$system" = pretrain_speech ] || [ "$features" = frozen ]; then rate=trainer.init_learning_rate=0; else rate=''; fi
    train "$tuning" "dump/init/${exp#exp/}" "$exp" --init "$exp/encoder" --set "$rate"
  fi
  run_recipe --stage 6 --tag "${exp#exp/}" --baselines "$(tag_of scratch) $(tag_of pretrain_speech) $(tag_of pretrain_decoders)"
done
