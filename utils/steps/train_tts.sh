#!/usr/bin/env bash
# See --help, and TrainTtsStep in asrtk/bin/synthesis.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
