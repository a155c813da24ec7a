#!/usr/bin/env bash
# Usage: utils/steps/align.sh GMM_DIR DATA_DIR ALI_DIR
# Force-aligns the transcripts.
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "" 3 "$@"

with_passed align --nj "$nj" --cmd "$train_cmd" "${paths[@]}"
