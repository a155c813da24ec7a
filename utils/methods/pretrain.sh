#!/usr/bin/env bash
# See --help, and asrtk/recipe/methods/pretrain.py.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
# shellcheck source=../in_recipe.sh
. "$(dirname "$0")/../in_recipe.sh"
