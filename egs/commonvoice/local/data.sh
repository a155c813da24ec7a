#!/usr/bin/env bash
# The corpus is one language's archive, or its folder with clips/ and {train,dev,test}.tsv.
set -euo pipefail
corpus=${1:-downloads/commonvoice}
if [ -f "$corpus" ]; then
  asrtk download "$corpus" downloads/commonvoice
  corpus=downloads/commonvoice
fi
asrtk import-corpus --conf conf/import.yaml -- "$corpus" data/all
asrtk split-corpus data/all conf/split.json data
