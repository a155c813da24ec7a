#!/usr/bin/env bash
# See --help, and TrainAlignerStep in asrtk/bin/preparing.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
