#!/usr/bin/env bash
# Usage: utils/copy_data_dir.sh [--utt-prefix|--utt-suffix|--spk-prefix|--spk-suffix TEXT] DATA_DIR OUT_DIR
exec "$(dirname "$0")/asrtk.sh" copy-data-dir "$@"
