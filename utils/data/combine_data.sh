#!/usr/bin/env bash
# Kaldi has this script under both names.
exec "$(dirname "$0")/../combine_data.sh" "$@"
