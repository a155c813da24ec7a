#!/usr/bin/env bash
set -euo pipefail
asrtk download "${MBOSHI_URL:-https://github.com/besacier/mboshi-french-parallel-corpus/archive/HEAD.tar.gz}" \
  downloads/mboshi
