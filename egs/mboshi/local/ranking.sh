#!/usr/bin/env bash
# Usage: local/ranking.sh ranked|random SEED
# Adds ten of the recipe's other minutes to the first ten, and trains on the twenty, with the first ten's aligner and LM.
# It needs the recipe's stage 1, and local/amounts.sh 10. The result is exp/amounts/10/exp/<way>_<seed>.
set -euo pipefail
[ $# -eq 2 ] || { echo "Usage: local/ranking.sh ranked|random SEED" >&2 && exit 1; }
way=$1 seed=$2 name=$1_$2 encoder=exp/encoders/w2v-bert-2_0
cd "$(dirname "$0")/../exp/amounts/10"
# shellcheck source=../path.sh
. ./path.sh

if [ ! -e data/pool/text ]; then
  asrtk filter-scp --exclude data/train/text ../../../data/train/text >data/pool.txt
  asrtk subset-data-dir --utt-list data/pool.txt ../../../data/train data/pool
fi
utils/steps/features.sh --encoder "$encoder" --copies false data/pool
asrtk decode exp/rnnt/model data/pool exp/rnnt/decode_pool
python3 "$ASRTK_ROOT/tools/bench/choose_utterances.py" --seed "$seed" "$way" data/pool exp/rnnt/decode_pool >"data/$name.txt"
asrtk subset-data-dir --utt-list "data/$name.txt" data/pool "data/${name}_added"
asrtk combine-data "data/$name" data/train "data/${name}_added"

dump=dump/encoders/${encoder##*/}
utils/steps/features.sh --encoder "$encoder" "data/$name"
utils/steps/align.sh exp/gmm "data/$name" "exp/ali/$name"
utils/steps/dump.sh --encoder "$encoder" "data/$name" "exp/ali/$name" "$dump/$name"
utils/steps/train.sh --seed "$seed" --conf conf/head.yaml --encoder "$encoder" --set trainer.updates=1122 \
  "$dump/$name" "$dump/dev" "exp/$name"
utils/steps/decode.sh --metric cer "exp/$name"
utils/steps/score.sh --metric cer "exp/$name"
