#!/usr/bin/env bash
# Usage: tools/new_recipe.sh NAME --corpus PATH [--tier NAME] [--channel N] [--encoding NAME]
exec bash "$(dirname "$0")/../utils/asrtk.sh" new-recipe --parent "$(cd -P "$(dirname "$0")/.." && pwd)/egs" "$@"
