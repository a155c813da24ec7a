#!/usr/bin/env bash
# Usage: utils/validate_data_dir.sh [--no-text] [--no-wav] [--no-feats] DATA_DIR
exec "$(dirname "$0")/asrtk.sh" validate-data-dir "$@"
