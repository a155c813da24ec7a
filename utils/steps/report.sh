#!/usr/bin/env bash
# See --help, and ReportStep in asrtk/bin/training.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
