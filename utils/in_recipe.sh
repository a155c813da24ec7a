# shellcheck shell=bash
# The body of each script in steps/ and methods/. asrtk does the work, with the recipe's path and launchers.
set -euo pipefail
if [ -e path.sh ]; then
  # shellcheck source=../egs/TEMPLATE/path.sh
  . ./path.sh
  # shellcheck source=../egs/TEMPLATE/cmd.sh
  . ./cmd.sh
  export train_cmd decode_cmd cuda_cmd
elif [ "${1:-}" != --help ]; then
  echo "${0##*/}: there is no path.sh here. Run it from a recipe's directory." >&2
  exit 1
fi
kind=$(basename "$(cd "$(dirname "$0")" && pwd)")
program=asrtk
command -v asrtk >/dev/null || program=$(dirname "$0")/../asrtk.sh # which installs it
"$program" recipe "${kind%s}" "$(basename "$0" .sh)" "$@"
