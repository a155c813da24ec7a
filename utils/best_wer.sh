#!/usr/bin/env bash
# Usage: utils/best_wer.sh < LINES
exec "$(dirname "$0")/asrtk.sh" best-wer "$@"
