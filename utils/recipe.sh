# shellcheck shell=bash disable=SC2154  # the plan sets the variables
# Usage, in a recipe's directory and after path.sh: . utils/recipe.sh [options of run.sh]
# asrtk plans the experiment. This sets a variable for each of its options and paths, and defines in_stage.

# in_stage N TITLE: whether stage N is to run.
in_stage() {
  leave_stage_1
  case " $stages " in *" $1 "*) ;; *) return 1 ;; esac
  printf '\n== Stage %s: %s (%d:%02d elapsed)\n' "$1" "$2" $((SECONDS / 60)) $((SECONDS % 60)) >&2
  case $1 in 1 | 5 | 6) asrtk recipe enter "$1" || exit 1 ;; esac
  [ "$1" != 1 ] || { is_in_stage_1=true && trap leave_stage_1 EXIT; }
}

leave_stage_1() {
  ! ${is_in_stage_1:-false} || asrtk recipe leave || exit 1
  is_in_stage_1=false
}

caller_dir=$PWD
[ "${0##*/}" != run.sh ] || caller_dir=${OLDPWD:-$PWD}
# shellcheck source=../egs/TEMPLATE/cmd.sh
. ./cmd.sh
export train_cmd decode_cmd cuda_cmd
"$ASRTK_ROOT/tools/install.sh" && plan=$(asrtk recipe plan "$caller_dir" "$@") && eval "$plan"
