#!/usr/bin/env bash
# Usage: utils/steps/dump.sh (--encoder DIR | --cmvn FILE [--conf YAML]) [--lang DIR] DATA_DIR [ALI_DIR] DUMP_DIR
# Prepares a set for training: in the features of the encoder or model in DIR, or else as spliced filterbanks.
encoder='' cmvn='' conf=conf/splice.yaml lang=data/lang
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "encoder cmvn conf lang" 2 "$@"

if [ -n "$encoder" ]; then passed+=(--encoder "$encoder"); else passed+=(--conf "$conf" --cmvn "$cmvn"); fi
with_passed dump --lang "$lang" "${paths[@]}"
