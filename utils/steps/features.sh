#!/usr/bin/env bash
# Usage: utils/steps/features.sh [--encoder DIR] [--copies false] DATA_DIR...
# Computes filterbanks, and the frames of the encoder or model in DIR if it is frozen.
# The first directory is the training set, which gets telephone copies of its frames unless --copies is false.
encoder='' copies=true
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "encoder copies" 1 "$@"

for set in "${paths[@]}"; do
  asrtk compute-feats --conf conf/feats.yaml --nj "$nj" --cmd "$train_cmd" "$set"
done
if [ -n "$(first_frozen "$encoder")" ]; then
  $copies || passed+=(--no-copies)
  if [ "$ngpu" = auto ]; then device=auto; else device=$(device_for "$train_cmd"); fi
  with_passed compute-frames --nj "$nj" --cmd "$train_cmd" --device "$device" "$encoder" "${paths[@]}"
fi
