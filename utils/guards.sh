# shellcheck shell=bash disable=SC2154  # the variables are those of run.sh
# What keeps a rerun from undoing the user's work, whatever a recipe's own run.sh does in its stages.

start_stage() {
  case $1 in
    1)
      asrtk keep-edits before data || exit 1
      is_in_stage_1=true
      trap end_stage_1 EXIT ;;
    5) store_choices pretrained init teacher ;;
    6)
      require_sifted_lm
      store_choices lm ;;
  esac
}

# From here on, a change to the data directories is a person's.
end_stage_1() {
  ! ${is_in_stage_1:-false} || asrtk keep-edits after data || exit 1
  is_in_stage_1=false
}

# Stage 1 keeps out of the LM's text only the sentences of the sets that it was told of.
require_sifted_lm() {
  local name stamp=$lm/.asrtk-train-lm.json
  [ "$lm" = data/lm ] && grep -qsF '"../dev/text"' "$stamp" || return 0
  for name in $test_sets; do
    grep -qF "\"../$name/text\"" "$stamp" ||
      die "the LM's text may hold sentences of data/$name." "Run stage 1 with the same --test-sets."
  done
}

# A copy of a recipe has tables that still name the original's archives.
notice_new_place() {
  local home=data/.options/home
  [ -d data ] || [ "$stage" -le 1 ] || return 0
  [ "$(cat $home 2>/dev/null)" != "$(pwd -P)" ] || return 0
  [ ! -d data ] || asrtk relocate .
  mkdir -p data/.options && pwd -P >$home
}
