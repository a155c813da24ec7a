#!/usr/bin/env bash
# Kaldi has this script under both names.
exec "$(dirname "$0")/../validate_data_dir.sh" "$@"
