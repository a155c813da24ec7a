#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/pseudo_label.sh --untranscribed DIR [options of run.sh]
#
# One round of self-training on filterbanks. exp/rnnt labels the speech, and exp/pseudo is trained afresh on its
# confident labels and the real ones.
# shellcheck disable=SC2154  # join_recipe sets run.sh's variables
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
own_options=untranscribed untranscribed=''
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"
[ -n "$untranscribed" ] || die "give the speech with --untranscribed DIR."
join_recipe
run_recipe --tag rnnt

data=data/pseudo
import_untranscribed "$(absolute "$untranscribed")" $data/untranscribed
asrtk pseudo-label --nj "$nj" --cmd "$decode_cmd" --device "$device" exp/rnnt/model $data/untranscribed $data/labelled
asrtk combine-data --rename-clashes $data/train "data/$train_set" $data/labelled
asrtk align "${jobs[@]}" exp/gmm $data/train exp/ali/pseudo
asrtk dump --conf conf/splice.yaml --cmvn "data/$train_set/cmvn.mat" --lang data/lang $data/train exp/ali/pseudo dump/pseudo
asrtk train --conf "$train_config" "${train_opts[@]}" --seed "$seed" dump/pseudo dump/dev exp/pseudo
run_recipe --stage 6 --tag pseudo
