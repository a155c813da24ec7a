#!/usr/bin/env bash
# Runs an asrtk command from this checkout, whether or not path.sh has been sourced.
set -euo pipefail
ASRTK_ROOT=$(cd -P "$(dirname "$0")/.." && pwd)
if [ -e "$ASRTK_ROOT/tools/venv/.installed-runtime" ]; then kind=runtime; else kind=''; fi
"$ASRTK_ROOT/tools/install.sh" "$kind"
# shellcheck source=../tools/env.sh
. "$ASRTK_ROOT/tools/env.sh"
exec asrtk "$@"
