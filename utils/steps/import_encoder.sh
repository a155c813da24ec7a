#!/usr/bin/env bash
# See --help, and ImportEncoderStep in asrtk/bin/preparing.py.
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
