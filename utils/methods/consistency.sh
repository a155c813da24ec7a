#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/consistency.sh [--systems "real tts consistency"] [options of run.sh]
#
# Trains recognisers of one size, augmentation and schedule, with the same real speech in each batch, and compares them:
#   exp/real         on real speech alone
#   exp/tts          with synthetic speech mixed in, exactly as the next has it
#   exp/consistency  with the consistency term too
# The settings are the recipe's conf/consistency.yaml, or else the toolkit's. The TTS is --tts-engine units.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems="real tts consistency"
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
defaults+=(--tts-engine units --set "@$(absolute "$(settings_file consistency)")" --without-lm true)
defaults+=(--baselines "$(tag_of real) $(tag_of tts)")

for system in $systems; do
  case $system in
    real) own=(--tts false --set data.paired_share=0 --set data.text_ratio=0 --set objective.consistency.weight=0) ;;
    tts) own=(--tts true --set objective.consistency.weight=0) ;;
    consistency) own=(--tts true) ;;
    *) die "there is no system '$system'. Choose from real, tts and consistency." ;;
  esac
  run_recipe --tag "$(tag_of "$system")" "${own[@]}"
done
