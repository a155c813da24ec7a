#!/usr/bin/env bash
# The corpus is a folder with the contents of the packages fillets-ng-data and fillets-ng-data-cs.
set -euo pipefail
corpus=${1:-downloads/fillets_cs}
python3 local/prepare.py "$corpus" data/local/lines.csv
python3 utils/fortunes_to_text.py downloads/fortunes_cs data/local/fortunes.txt
asrtk import-corpus --conf conf/import.yaml data/local/lines.csv data/all
asrtk split-corpus data/all conf/split.json data
