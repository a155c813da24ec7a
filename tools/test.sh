#!/usr/bin/env bash
# Installs what the tests need, and runs them. Arguments go to pytest.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
ASRTK_ROOT=$(cd -P "$(dirname "$0")/.." && pwd)
cd "$ASRTK_ROOT"
tools/install.sh test
. tools/env.sh
exec python3 -m pytest --numprocesses 2 --dist worksteal "$@"
