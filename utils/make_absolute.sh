#!/usr/bin/env bash
# Usage: utils/make_absolute.sh PATH
# Prints the full path of a directory, or of a file.
set -euo pipefail
if [ -d "${1:-}" ]; then
  CDPATH='' cd -- "$1" && pwd
elif [ -e "${1:-}" ]; then
  printf '%s/%s\n' "$(CDPATH='' cd -- "$(dirname -- "$1")" && pwd | sed 's,^/$,,')" "$(basename -- "$1")"
else
  echo "make_absolute.sh: '${1:-}' does not exist." >&2
  exit 1
fi
