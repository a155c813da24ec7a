#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/pseudo_label.sh --untranscribed DIR [options of run.sh]
#
# One round of self-training. exp/rnnt labels the speech, and is trained first only if there is none. exp/pseudo is
# then trained afresh, as run.sh would train it, on the confident labels and the real ones.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
own_options=untranscribed untranscribed=''
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
[ -n "$untranscribed" ] || die "give the speech with --untranscribed DIR."
start=()
join_recipe
if [ -n "$init" ]; then start=(--init "$init"); else start=(--pretrained "${pretrained:-none}"); fi
# With --train-minutes, an existing model may know the transcripts that are to be withheld.
teacher=rnnt
if [ "$train_minutes" -gt 0 ] && [ -e exp/rnnt/model ]; then teacher=rnnt_${train_minutes}_minutes; fi
if [ -e "exp/$teacher/model/model.yaml" ]; then
  [ "$first_stage" -gt 4 ] || run_recipe --tag "$teacher" --stop-stage 4
else
  ASRTK_SCRIPT=run.sh run_recipe --tag "$teacher"
fi

data=data/pseudo
import_untranscribed "$(absolute "$untranscribed")" $data/untranscribed
asrtk pseudo-label --nj "$nj" --cmd "$decode_cmd" --device "$device" "exp/$teacher/model" $data/untranscribed $data/labelled
asrtk combine-data --rename-clashes $data/train "data/$train_set" $data/labelled
asrtk align "${jobs[@]}" "$aligner/gmm" $data/train "$aligner/ali/pseudo"
asrtk dump "${front_end[@]}" --lang data/lang $data/train "$aligner/ali/pseudo" "$dump/pseudo"
asrtk train --conf "$train_config" "${train_opts[@]}" --seed "$seed" "$dump/pseudo" "$dump/dev" exp/pseudo
run_recipe --stage 6 --tag pseudo --baselines "$teacher"
