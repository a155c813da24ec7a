#!/usr/bin/env bash
# Usage: local/amounts.sh MINUTES [options of run.sh]. MINUTES is 10, 30 or 220.
# Runs the recipe with Whisper's encoder on that much speech, in exp/amounts/MINUTES.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
case ${1:-} in
  10) utterances=190 updates=800 ;;
  30) utterances=570 updates=1900 ;;
  220) utterances=4316 updates=4000 ;;
  *) echo "Usage: local/amounts.sh 10|30|220 [options of run.sh]" >&2 && exit 1 ;;
esac
copy=exp/amounts/$1
shift
mkdir -p "$copy" downloads
cp -R run.sh path.sh cmd.sh conf local "$copy"
ln -sfn "$PWD/downloads" "$copy/downloads"
printf 'base: pretrained.yaml\ntrainer: {updates: %s, validate_every: %s}\n' "$updates" $((updates / 5)) \
  >"$copy/conf/amount.yaml"
MBOSHI_TRAIN=$utterances "$copy/run.sh" --pretrained openai/whisper-base --tag pretrained \
  --train-config "$PWD/$copy/conf/amount.yaml" "$@"
