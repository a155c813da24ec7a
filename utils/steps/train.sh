#!/usr/bin/env bash
# Usage: utils/steps/train.sh [--fresh-voice TTS_DIR] [--with-dev true] [options of asrtk train] TRAIN_DUMP DEV_DUMP EXP_DIR
# Trains a model, with --processes or --ngpu processes, through cuda_cmd if cmd.sh sets one.
# With --fresh-voice, that TTS speaks --text as the batches are built, by the settings of conf/synthetic.yaml.
fresh_voice='' with_dev=false
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "fresh_voice with_dev" 3 "$@"

if [ -n "$fresh_voice" ]; then
  settings_first "$(settings_file synthetic)"
  passed+=(--voice "$fresh_voice")
fi
! $quick || settings_first "$(settings_file quick)"
! $with_dev || passed+=(--with-dev)

program=(asrtk)
[ "$gpus" -eq 0 ] || processes=$gpus
[ "$processes" -le 1 ] || program=(torchrun --standalone --local-addr 127.0.0.1 --nproc-per-node "$processes" -m asrtk)
if [ -n "${cuda_cmd:-}" ]; then
  [ "$gpus" -eq 0 ] || device=cuda
  read -r -a launcher <<<"$cuda_cmd"
  program=("${launcher[@]}" --gpu "$gpus" "${paths[2]}/log/train.log" "${program[@]}")
fi
"${program[@]}" train ${passed[@]+"${passed[@]}"} --seed "$seed" --device "$device" "${paths[@]}"
