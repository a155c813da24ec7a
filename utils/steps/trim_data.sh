#!/usr/bin/env bash
# See --help, and TrimDataStep in asrtk/bin/corpora.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
