#!/usr/bin/env bash
# Usage: utils/score.sh [--cer] [--mode strict|present|all] REF HYP [OUT_DIR]
exec "$(dirname "$0")/asrtk.sh" score "$@"
