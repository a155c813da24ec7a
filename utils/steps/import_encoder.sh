#!/usr/bin/env bash
# Usage: utils/steps/import_encoder.sh NAME ENCODER_DIR
# Fetches a pretrained encoder, and keeps the layers that conf/encoder.yaml names.
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "" 2 "$@"

[ -e "${paths[1]}/frontend.yaml" ] || "$ASRTK_ROOT/tools/install.sh" pretrained || true
with_passed import-encoder --conf "$(settings_file encoder)" -- "${paths[@]}"
