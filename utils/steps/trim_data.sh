#!/usr/bin/env bash
# Usage: utils/steps/trim_data.sh [--train-minutes N] [--quick true] TRAIN_DIR HELD_OUT_DIR...
# Shrinks the sets if asked, takes held-out speech out of the training set, and puts back corrections made by hand.
train_minutes=0
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "train_minutes" 1 "$@"

train=${paths[0]} held_out=()
[ "$train_minutes" -eq 0 ] || asrtk withhold-text "$train_minutes" "$train" data/withheld
! $quick || asrtk subset-data-dir --count 120 "$train" "$train"
for set in "${paths[@]:1}"; do
  ! $quick || [ "$set" = "$train" ] || asrtk subset-data-dir --count 15 "$set" "$set"
  [ ! -d "$set" ] || held_out+=(--held-out "$set")
done
asrtk drop-held-out ${held_out[@]+"${held_out[@]}"} "$train"
asrtk keep-edits correct data
