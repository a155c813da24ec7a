# shellcheck shell=bash
# Source this from the recipe's directory to use asrtk by hand: . ./path.sh
# asrtk's files are where the utils link leads. A copied recipe may have lost that link, and then gets it back.
find_asrtk() {
  local place
  for place in utils/.. ../.. "${ASRTK_ROOT:-.}"; do
    if [ -f "$place/tools/env.sh" ] && [ -d "$place/conf" ]; then cd -P "$place" && pwd && return; fi
  done
  python3 -c 'from asrtk.config import ROOT; print(ROOT)' 2>/dev/null
}
ASRTK_ROOT=$(find_asrtk) || {
  echo "path.sh: utils must be a link to asrtk's utils directory. Run: ln -sfn /path/to/asrtk/utils utils" >&2
  return 1
}
[ -e utils ] || ln -sfn "$ASRTK_ROOT/utils" utils
export ASRTK_ROOT
# shellcheck source=../../tools/env.sh
. "$ASRTK_ROOT/tools/env.sh"
