#!/usr/bin/env bash
# Usage: utils/fix_data_dir.sh DATA_DIR
exec "$(dirname "$0")/asrtk.sh" fix-data-dir "$@"
