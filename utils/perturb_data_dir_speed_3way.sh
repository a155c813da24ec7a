#!/usr/bin/env bash
# Usage: utils/perturb_data_dir_speed_3way.sh [--always-include-prefix true] DATA_DIR OUT_DIR
exec "$(dirname "$0")/asrtk.sh" perturb-speed "$@"
