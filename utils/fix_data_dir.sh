#!/usr/bin/env bash
# Usage: utils/fix_data_dir.sh [--utt-extra-files "A B"] [--spk-extra-files "A B"] DATA_DIR
exec "$(dirname "$0")/asrtk.sh" fix-data-dir "$@"
