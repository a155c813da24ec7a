# shellcheck shell=bash
# Source this from the recipe's directory to use asrtk by hand: . ./path.sh
ASRTK_ROOT=$(cd -P utils/.. && pwd) || {
  echo "path.sh: utils must be a link to asrtk's utils directory. Run: ln -sfn /path/to/asrtk/utils utils" >&2
  return 1
}
export ASRTK_ROOT
# shellcheck source=../../tools/env.sh
. "$ASRTK_ROOT/tools/env.sh"
