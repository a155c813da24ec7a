#!/usr/bin/env bash
# {band, full lattice} x {with, without the alignment loss}, in exp/ablation. Run it after stage 4.
# Each of the four gets the updates that take about four minutes of one core. The band also gets short runs, with
# as few updates as the full lattice had time for. Two run at a time.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
export OMP_NUM_THREADS=1
band_updates=1050
full_updates=220

# run NAME LATTICE ALPHA UPDATES
run() {
  local exp=exp/ablation/$1 set
  asrtk train --conf conf/train.yaml --set model.encoder.layers=2 --set trainer.warmup=50 \
    --set "objective.lattice=$2" --set "objective.alpha=$3" \
    --set "trainer.updates=$4" --set "trainer.validate_every=$(($4 / 5))" dump/train dump/dev "$exp"
  for set in dev test; do
    asrtk decode "$exp/model" "data/$set" "$exp/decode_$set"
    asrtk score-decode "$exp/model" "data/$set" "$exp/decode_$set"
  done
}

# pair NAME LATTICE UPDATES
pair() {
  run "$1" "$2" 0 "$3" &
  run "$1_align" "$2" 0.3 "$3"
  wait $!
}

pair band band "$band_updates"
pair full full "$full_updates"
pair short_band band "$full_updates"
asrtk plot-curves exp/ablation/curves.png exp/ablation/{band,band_align,full,full_align}
asrtk results --metric cer --baseline band_align exp/ablation
