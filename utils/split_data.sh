#!/usr/bin/env bash
# Usage: utils/split_data.sh [--per-utt] DATA_DIR N
exec "$(dirname "$0")/asrtk.sh" split-data "$@"
