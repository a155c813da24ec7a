#!/usr/bin/env bash
# Usage: utils/steps/train_tts.sh [--engine duration|units] [--conf YAML] [--encoder DIR] [--labelled DATA_DIR] DATA_DIR ALI_DIR OUT_DIR
# Trains our own TTS, in the features of the encoder or model in DIR, or else in filterbanks.
# --labelled is more speech, with its alignment in ali/. Other options go to asrtk train-tts.
engine=duration conf='' labelled=''
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "engine conf labelled" 3 "$@"

[ -n "$conf" ] || conf=$(settings_file "${engine/duration/tts}")
! $quick || settings_first "$(settings_file quick)"
[ -z "$labelled" ] || paths=(--mix "$labelled" "$labelled/ali" "${paths[@]}")
with_passed train-tts --conf "$conf" --text-conf conf/text.yaml --seed "$seed" --device "$device" "${paths[@]}"
