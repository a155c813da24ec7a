# shellcheck shell=bash disable=SC2034,SC2154  # variables pass between this, the method's script and run.sh
# What the methods' scripts share. Source it with their arguments.
# It takes --systems, --tag and the names in $own_options, each into its variable, and each value of $list_option into
# $listed. The rest are left in $options, for run.sh.

die() {
  echo "$(basename "$0"): $1" >&2
  exit 1
}

# run_recipe OPTIONS: run.sh, with the script's $defaults, the user's options, and then these.
run_recipe() {
  (cd "$recipe_dir" && bash run.sh "${defaults[@]}" ${options[@]+"${options[@]}"} "$@")
}

# For a script with steps of its own: take run.sh's variables and working directory, and put asrtk on the path.
join_recipe() {
  local variables
  variables=$(run_recipe --show true)
  # shellcheck source=../../egs/TEMPLATE/path.sh
  . ./path.sh
  eval "$variables"
  if [ -z "$features" ]; then # only the encoder itself tells which kind it is
    utils/steps/import_encoder.sh "$pretrained" "$encoder"
    variables=$(run_recipe --show true)
    eval "$variables"
  fi
  [ -z "$encoding" ] || export ASRTK_ENCODING=$encoding
}

# tag_of SYSTEM: its experiment. --tag is the name of a lone system, and else goes before each one's.
tag_of() {
  if [ -n "$tag" ] && [ "$1" = "${systems:-}" ]; then echo "$tag"; else echo "${tag:+${tag}_}$1"; fi
}

# absolute PATH: as the user typed it, so that it still holds in quick/. The recipe's own data/ moves there too.
absolute() {
  case $1 in '' | /* | data/*) echo "$1" ;; *) echo "$recipe_dir/$1" ;; esac
}

# shellcheck source=../places.sh
. "$(dirname "$0")/../places.sh"
export ASRTK_SCRIPT=${0##*/} # so that it replaces no model that something else trained
recipe_dir=$PWD tag='' defaults=(--rounds 0) options=() listed=()
while [ $# -gt 0 ]; do
  case $1 in
    -h | --help) sed -n '2,/^[^#]/{/shellcheck/d;s/^# \{0,1\}//p;}' "$0" && exit 0 ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
  esac
  name=${1#--}
  case "$1 systems tag ${own_options:-} ${list_option:-} " in
    --*" ${name//-/_} "*)
      [ $# -gt 1 ] || die "$1 needs a value."
      if [ "$name" = "${list_option:-}" ]; then listed+=("$2"); else printf -v "${name//-/_}" %s "$2"; fi
      shift ;;
    *) options+=("$1") ;;
  esac
  shift
done
[ -e run.sh ] || die "there is no run.sh here. Run it from a recipe's directory."
