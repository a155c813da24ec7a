#!/usr/bin/env bash
set -euo pipefail
if [ -n "${AN4_URL:-}" ]; then
  asrtk download "$AN4_URL" downloads/an4
else
  # The repository has no release, so its transcripts are checked.
  asrtk download --holds 'an4_t*.transcription' 6a338a34794a4ab7dcd3197b6429d0c3e07c23f9d0e8e6d9c88c7e867ef86509 \
    https://github.com/cmusphinx/an4/archive/HEAD.tar.gz downloads/an4
fi
