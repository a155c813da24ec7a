#!/usr/bin/env bash
# Usage: utils/subset_data_dir.sh [--first|--last|--shortest|--speakers|--per-spk] DATA_DIR COUNT OUT_DIR
#        utils/subset_data_dir.sh --utt-list|--spk-list FILE DATA_DIR OUT_DIR
exec "$(dirname "$0")/asrtk.sh" subset-data-dir "$@"
