# shellcheck shell=bash disable=SC2034  # the variables set here are for the step
# What the steps share. A step runs in a recipe's directory. It sets its own options' defaults, sources this, and calls
#   read_options "NAME..." LEAST_PATHS "$@"
# Each named option goes into its variable, and the paths into $paths. Any other option is for the step's asrtk command,
# and goes into $passed unless its value is empty. Every step takes --nj, --ngpu, --processes, --seed and --quick.
set -euo pipefail
nj=1 ngpu=auto processes=1 seed=0 quick=false

die() {
  echo "${0##*/}: $1" >&2
  exit 1
}

read_options() {
  local own=" $1 nj ngpu processes seed quick " least=$2 name
  shift 2
  paths=() passed=()
  while [ $# -gt 0 ]; do
    case $1 in
      -h | --help) sed -n '2,/^[^#]/{/shellcheck/d;s/^# \{0,1\}//p;}' "$0" && exit 0 ;;
      --) paths+=("${@:2}") && break ;;
      --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
      --*) [ $# -gt 1 ] || die "$1 needs a value." ;;
      *) paths+=("$1") && shift && continue ;;
    esac
    name=${1#--} name=${name//-/_}
    case $own in *" $name "*) printf -v "$name" %s "$2" ;; *) [ -z "$2" ] || passed+=("$1=$2") ;; esac
    shift 2
  done
  [ ${#paths[@]} -ge "$least" ] || die "it needs $least paths, and got ${#paths[@]}. See --help."
  [ -e path.sh ] || die "there is no path.sh here. Run it from a recipe's directory."
  # shellcheck source=../../egs/TEMPLATE/path.sh
  . ./path.sh
  # shellcheck source=../../egs/TEMPLATE/cmd.sh
  . ./cmd.sh
  # shellcheck source=../places.sh
  . "$ASRTK_ROOT/utils/places.sh"
  gpus=${ngpu/auto/0} # for training and decoding. With auto, only a frozen encoder looks for one.
  device=$(device_for '')
}

# device_for LAUNCHER: where training goes to a cluster, only its jobs use a GPU, whatever this machine has.
device_for() {
  if [ "$gpus" -eq 0 ] || { is_local "$1" && ! is_local "${cuda_cmd:-}"; }; then echo cpu; else echo cuda; fi
}

# with_passed COMMAND ARGUMENTS: asrtk's command, with the options that were meant for it.
with_passed() {
  asrtk "$1" ${passed[@]+"${passed[@]}"} "${@:2}"
}

# settings_first FILE: lay it over the training config, under any --set.
settings_first() {
  passed=("--set=@$1" ${passed[@]+"${passed[@]}"})
}
