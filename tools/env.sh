# shellcheck shell=bash
# Puts the asrtk of the checkout at $ASRTK_ROOT on the path. Recipes source it through their path.sh.
export PATH="$ASRTK_ROOT/tools/venv/bin:$ASRTK_ROOT/utils:$PATH"
export PYTHONPATH="$ASRTK_ROOT${PYTHONPATH:+:$PYTHONPATH}"
