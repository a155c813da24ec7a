#!/usr/bin/env bash
# Usage: utils/steps/report.sh [options of asrtk report-corpus] ALIGNER_DIR TRAIN_DIR DATA_DIR...
# Writes and prints ALIGNER_DIR/corpus_report.md, with the time that training will take.
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "" 2 "$@"

! $quick || settings_first "$(settings_file quick)"
with_passed report-corpus --splice-conf conf/splice.yaml --device "$device" data/lang "${paths[@]}"
