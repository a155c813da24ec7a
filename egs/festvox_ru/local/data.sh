#!/usr/bin/env bash
# The corpus may be the festvox-ru package, or its contents.
set -euo pipefail
corpus=${1:-downloads/festvox_ru}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/festvox_ru
  corpus=downloads/festvox_ru
fi
python3 local/prepare.py "$corpus" conf/text.yaml data
python3 utils/fortunes_to_text.py downloads/fortunes_ru data/local/fortunes.txt
