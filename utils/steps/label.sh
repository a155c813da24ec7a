#!/usr/bin/env bash
# See --help, and LabelStep in asrtk/bin/decoding.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
