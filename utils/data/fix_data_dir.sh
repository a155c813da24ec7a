#!/usr/bin/env bash
# Kaldi has this script under both names.
exec "$(dirname "$0")/../fix_data_dir.sh" "$@"
