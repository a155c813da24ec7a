#!/usr/bin/env bash
# Usage: utils/filter_scp.pl [--exclude] [-f FIELD] ID_LIST [TABLE]
exec "$(dirname "$0")/asrtk.sh" filter-scp "$@"
