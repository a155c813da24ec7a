# shellcheck shell=bash
# Usage, in a script that has set its defaults: . utils/parse_options.sh
# Each leading --some-name VALUE sets the variable some_name, which must exist. The other arguments are left in $@.
# --config FILE sources that file first, and --help prints $help_message.

for ((option_place = 1; option_place < $#; option_place++)); do
  if [ "${!option_place}" = --config ]; then
    option_place=$((option_place + 1))
    [ -r "${!option_place}" ] || { echo "$0: the config '${!option_place}' does not exist." >&2 && exit 1; }
    option_lines=$(LC_ALL=C tr -d '\r' <"${!option_place}") # it may have been saved on Windows
    eval "${option_lines#$'\xef\xbb\xbf'}"
  fi
done

while [ $# -gt 0 ]; do
  case $1 in
    -h | --help) echo "${help_message:-This script has no help.}" >&2 && exit 0 ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*) ;;
    *) break ;;
  esac
  option_name=${1#--} option_name=${option_name//-/_}
  case $option_name in '' | [0-9]* | *[!A-Za-z0-9_]*) option_name=no_such_option ;; esac
  if [ -z "${!option_name+set}" ] && [ "$1" != --config ]; then
    echo "$0: unknown option $1." >&2 && exit 1
  elif [ $# -lt 2 ]; then
    echo "$0: $1 needs a value." >&2 && exit 1
  fi
  case ${!option_name:-}:$2 in
    true:true | true:false | false:true | false:false) ;;
    true:* | false:*) echo "$0: $1 needs true or false, not '$2'." >&2 && exit 1 ;;
  esac
  printf -v "$option_name" %s "$2"
  shift 2
done
unset option_place option_name option_lines
