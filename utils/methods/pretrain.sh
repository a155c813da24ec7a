#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/pretrain.sh --untranscribed DIR [--text FILE] [options] [options of run.sh]
#
# Trains recognisers of one size on the recipe's transcribed speech, and compares them:
#   exp/scratch          with no pretraining
#   exp/pretrain_speech  after contrastive pretraining on all the speech
#   exp/pretrain_tts     after that with the text spoken by the TTS, and with auxiliary decoders
#
#   --untranscribed DIR  a folder of recordings of any length, or a data directory
#   --text FILE          the pool from which sentences are selected. The LM is trained on all of it.
#   --phonemes SOURCE    a lexicon, or espeak:LANGUAGE. Without it, the second decoder reads word pieces.
#   --systems "A B"      some of the three
# The settings are conf/{pretrain,finetune,scratch,select}.yaml of the recipe, or else of the toolkit.
# The TTS is --tts-engine units.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems="scratch pretrain_speech pretrain_tts" own_options="untranscribed phonemes" untranscribed='' phonemes=''
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
[ -n "$untranscribed" ] || die "give the speech with --untranscribed DIR."
options=(--tts-engine units ${options[@]+"${options[@]}"})
join_recipe

tts=false
for system in $systems; do
  case $system in
    scratch | pretrain_speech) ;;
    pretrain_tts) tts=true ;;
    *) die "there is no system '$system'. Choose from scratch, pretrain_speech and pretrain_tts." ;;
  esac
done
! $tts || [ -n "$voice_dir" ] || die "speech is made as batches are built, which only our own TTS engines can do."
! $tts || [ -n "$text" ] || die "give the text with --text FILE."
run_recipe --stop-stage 3 --tts "$tts"

data=data/pretrain dump=dump/pretrain
import_untranscribed "$(absolute "$untranscribed")" $data/untranscribed
unspliced=(--conf "$(settings_file unspliced)" --cmvn "data/$train_set/cmvn.mat" --lang data/lang)
asrtk dump "${unspliced[@]}" "data/$train_set" "$aligner/ali/$train_set" $dump/train
asrtk dump "${unspliced[@]}" data/dev "$aligner/ali/dev" $dump/dev
asrtk dump "${unspliced[@]}" $data/untranscribed $dump/untranscribed

if $tts; then
  asrtk select-text --conf "$(settings_file select)" --seed "$seed" --transcripts data/train/text --text "$text" \
    "${held_out_opts[@]}" data/lang $data/selected.txt
  labels=$data/lexicon.txt
  case $phonemes in
    espeak:*)
      "$ASRTK_ROOT/tools/install.sh" espeak
      asrtk make-lexicon --transcripts data/train/text --text $data/selected.txt "${phonemes#*:}" data/lang $labels ;;
    '')
      labels=$data/lang
      if grep -q '^units: char$' data/lang/tokens.yaml; then units=bpe; else units=char; fi
      asrtk train-tokens --conf conf/text.yaml --set units=$units data/train $labels ;;
    *) cp -- "$(absolute "$phonemes")" $labels ;;
  esac
fi

for system in $systems; do
  run=("${train_opts[@]}" --seed "$seed" "$dump/train" "$dump/dev")
  tuning=(--init "exp/$system/encoder")
  case $system in
    scratch) asrtk train --conf "$(settings_file scratch)" "${run[@]}" exp/scratch ;;
    pretrain_speech)
      own=(--set data.text_ratio=0 --set objective.decoder_weight=0)
      tuning+=(--set trainer.init_learning_rate=0) ;; # it has never read letters, so it needs the full rate
    pretrain_tts) own=(--voice "$voice_dir" --text "$data/selected.txt" --set "objective.second_labels=$labels") ;;
  esac
  if [ "$system" != scratch ]; then
    asrtk train --conf "$(settings_file pretrain)" --untranscribed $dump/untranscribed "${own[@]}" "${run[@]}" \
      "exp/$system/encoder"
    asrtk train --conf "$(settings_file finetune)" "${tuning[@]}" "${run[@]}" "exp/$system"
  fi
  run_recipe --stage 6 --tag "$system" --baselines "scratch pretrain_speech"
done
