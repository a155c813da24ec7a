#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/consistency.sh [--systems "real tts consistency"] [options of run.sh]
#
# Trains recognisers of one size, augmentation and schedule, on batches of one length, and compares them:
#   exp/real         on real speech alone
#   exp/tts          with synthetic speech mixed in, exactly as the next has it
#   exp/consistency  with the consistency term too
# The settings are the recipe's conf/consistency.yaml, or else the toolkit's.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems="real tts consistency" options=()
while [ $# -gt 0 ]; do
  case $1 in
    -h | --help) sed -n '2,8s/^# \{0,1\}//p' "$0" && exit 0 ;;
    --systems) systems=${2:?--systems needs a value} && shift ;;
    *) options+=("$1") ;;
  esac
  shift
done
[ -e run.sh ] || { echo "consistency.sh: there is no run.sh here. Run it from a recipe's directory." >&2 && exit 1; }
settings=$PWD/conf/consistency.yaml
[ -e "$settings" ] || settings=$(cd -P utils/.. && pwd)/conf/consistency.yaml

for system in $systems; do
  case $system in
    real) own=(--tts false --set data.paired_share=0 --set objective.consistency.weight=0) ;;
    tts) own=(--tts true --set objective.consistency.weight=0) ;;
    consistency) own=(--tts true) ;;
    *) echo "consistency.sh: there is no system '$system'. Choose from real, tts and consistency." >&2 && exit 1 ;;
  esac
  bash run.sh --pretrained none --set "@$settings" --tag "$system" --baselines "real tts" --without-lm true \
    ${options[@]+"${options[@]}"} "${own[@]}"
done
