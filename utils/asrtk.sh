#!/usr/bin/env bash
# Runs an asrtk command from this checkout, whether or not path.sh has been sourced.
set -euo pipefail
ASRTK_ROOT=$(cd -P "$(dirname "$0")/.." && pwd)
"$ASRTK_ROOT/tools/install.sh"
# shellcheck source=../tools/env.sh
. "$ASRTK_ROOT/tools/env.sh"
exec asrtk "$@"
