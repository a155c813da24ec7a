#!/usr/bin/env bash
set -euo pipefail
if [ -n "${MBOSHI_URL:-}" ]; then
  asrtk download "$MBOSHI_URL" downloads/mboshi
else
  # The repository has no release, so its transcripts are checked.
  asrtk download --holds 'full_corpus_newsplit/[td]*/*.mb.cleaned' 3e4d02df0a2ad5a252f5c86da8308670b2d92328877763c500648bc3649602ac \
    https://github.com/besacier/mboshi-french-parallel-corpus/archive/HEAD.tar.gz downloads/mboshi
fi
