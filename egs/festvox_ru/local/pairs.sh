#!/usr/bin/env bash
# Short runs of the two pairs of models that dual transformation can use, in exp/pairs. Run it after stage 2.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
conf=$ASRTK_ROOT/conf exp=exp/pairs
asr_updates=1200
tts_updates=1500
unseen=300

# speak TTS TEXT NAME [OPTIONS]
speak() {
  asrtk synthesize-data --conf conf/synthesis.yaml --set copies=1 --set shuffle_words=false "${@:4}" \
    "$exp/$1" "$2" "$exp/$1/$3" "$exp/$1/$3_ali"
}

# score RECOGNISER DATA_DIR OUT_DIR [OPTIONS]
score() {
  asrtk decode "${@:4}" "$exp/$1/model" "$2" "$3"
  asrtk score-decode --metric cer "$exp/$1/model" "$2" "$3" | sed -n "s|^%CER|$3: CER|p"
}

for tts in transformer_tts dual_tts; do
  asrtk train-tts --conf "$conf/$tts.yaml" --text-conf conf/text.yaml --set "trainer.updates=$tts_updates" \
    data/train exp/ali/train "$exp/$tts/voice"
  # With the filters open, so that both say every sentence.
  speak "$tts" data/dev/text dev --set filters.wcr=0 --set filters.adr=0
done

# Evenly spaced among all the sayings that the recipe's letters can spell.
asrtk select-text --set count=1000000 --transcripts data/train/text --text data/local/fortunes.txt data/lang $exp/sayings
awk -v n="$unseen" 'NR == FNR { step = int(NR / n); next } FNR % step == 0 && FNR <= n * step { print "s" FNR, $0 }' \
  $exp/sayings $exp/sayings >$exp/unseen
speak transformer_tts $exp/unseen unseen

for set in train dev; do
  asrtk dump --conf "$conf/unspliced.yaml" --cmvn data/train/cmvn.mat --lang data/lang "data/$set" "exp/ali/$set" \
    "dump/pairs/$set"
done
# Both get the batches and the augmentation of transformer_asr.yaml, so that only the models differ.
alike=(--set data.batch_seconds=40)
for setting in time_stretch=0.1 freq_warp=0.08 tilt_db=4 noise_chance=0 reverb_chance=0 freq_masks=0 \
  time_masks_per_second=0.5 shuffle_words=0; do
  alike+=(--set "augment.$setting")
done
for asr in transformer_asr dual_asr; do
  asrtk train --conf "$conf/$asr.yaml" --set "trainer.updates=$asr_updates" "${alike[@]}" \
    dump/pairs/train dump/pairs/dev "$exp/$asr"
  asrtk set-decoding --conf conf/decode.yaml --lm data/lm --dev data/dev --metric cer "$exp/$asr/model"
  score "$asr" data/dev "$exp/$asr/decode_dev"
done
for tts in transformer_tts dual_tts; do
  score dual_asr "$exp/$tts/dev" "$exp/$tts/heard" --no-lm
done
score dual_asr data/dev $exp/dual_asr/decode_dev_no_lm --no-lm
asrtk results --metric cer --baseline dual_asr $exp
