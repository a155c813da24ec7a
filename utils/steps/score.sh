#!/usr/bin/env bash
# See --help, and ScoreStep in asrtk/bin/scoring.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
