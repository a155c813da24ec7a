#!/usr/bin/env bash
# Usage: local/amounts.sh MINUTES [options of run.sh]. MINUTES is 10, 30 or 220.
# Runs the recipe on that much speech, in exp/amounts/MINUTES. It shares the encoder's frames with the recipe itself.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
case ${1:-} in
  10) utterances=190 ;;
  30) utterances=570 ;;
  220) utterances=4316 ;;
  *) echo "Usage: local/amounts.sh 10|30|220 [options of run.sh]" >&2 && exit 1 ;;
esac
copy=exp/amounts/$1
shift
mkdir -p "$copy/data" downloads data/encoder_frames
cp -R run.sh path.sh cmd.sh conf local "$copy"
ln -sfn "$PWD/downloads" "$copy/downloads"
ln -sfn "$PWD/data/encoder_frames" "$copy/data/encoder_frames"
MBOSHI_TRAIN=$utterances "$copy/run.sh" "$@"
