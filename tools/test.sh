#!/usr/bin/env bash
# Installs what the tests need, and runs them. Arguments go to pytest.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
ASRTK_ROOT=$(cd -P "$(dirname "$0")/.." && pwd)
cd "$ASRTK_ROOT"
tools/install.sh test
. tools/env.sh
python3 -m compileall -q asrtk # once for the many processes, even where Python is told to keep no bytecode
exec python3 -m pytest --numprocesses 2 --dist worksteal "$@"
