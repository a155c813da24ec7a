#!/usr/bin/env bash
# Usage: utils/steps/collect.sh [--source PATH] [--minutes N] [--held-out DATA_DIR]... TRAIN_DIR OUT_DIR
# Gathers the speech of PATH, and the untranscribed speech of the imported corpus. Prints OUT_DIR if there is any.
source=''
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "source" 2 "$@"

[ -n "$source" ] || [ -e data/all/untranscribed/wav.scp ] || exit 0
! $quick || passed+=(--minutes=5)
for set in data/train data/withheld; do # a method, or --train-minutes, may train on only a part of these
  [ ! -e "$set/wav.scp" ] || passed+=("--not-held-out=$set")
done
with_passed collect-untranscribed --conf "$(settings_file import)" ${source:+"--source=$source"} --leftover-of data/all "${paths[@]}"
