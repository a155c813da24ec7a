#!/usr/bin/env bash
# Fetches the corpus, for instance with: asrtk download https://example.org/corpus.tar.gz downloads/corpus
echo "This recipe has no download. Pass --corpus DIR, or write local/download.sh." >&2
exit 1
