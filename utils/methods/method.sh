# shellcheck shell=bash disable=SC2034  # the variables set here are for the method's script
# What the methods' scripts share. Source it with their arguments: it takes --systems, and leaves the rest in options.

die() {
  echo "$(basename "$0"): $1" >&2
  exit 1
}

# settings_file NAME: the recipe's conf/NAME.yaml, or else the toolkit's.
settings_file() {
  if [ -e "conf/$1.yaml" ]; then echo "$PWD/conf/$1.yaml"; else echo "$(cd -P utils/.. && pwd)/conf/$1.yaml"; fi
}

options=()
while [ $# -gt 0 ]; do
  case $1 in
    -h | --help) sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0" && exit 0 ;;
    --systems) systems=${2:?--systems needs a value} && shift ;;
    *) options+=("$1") ;;
  esac
  shift
done
[ -e run.sh ] || die "there is no run.sh here. Run it from a recipe's directory."
