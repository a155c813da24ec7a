#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/pseudo_label.sh --untranscribed DIR [options of run.sh]
#
# One round of self-training, beside the model that it improves on. exp/rnnt labels the speech, and is trained first
# only if there is none. exp/pseudo is then trained afresh, as by run.sh --teacher exp/rnnt --tag pseudo.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems=pseudo
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
join_recipe

# With --train-minutes, an existing model may know the transcripts that are to be withheld.
teacher=rnnt
if [ "$train_minutes" -gt 0 ] && [ -e exp/rnnt/model ]; then teacher=rnnt_${train_minutes}_minutes; fi
[ -e "exp/$teacher/model/model.yaml" ] || ASRTK_SCRIPT=run.sh run_recipe --tag "$teacher"
if [ -n "$init" ]; then defaults+=(--init "$init"); else defaults+=(--pretrained "$pretrained"); fi
defaults+=(--baselines "$teacher")
run_recipe --teacher "$PWD/exp/$teacher" --tag "$(tag_of pseudo)"
