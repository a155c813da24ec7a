#!/usr/bin/env bash
set -euo pipefail
asrtk download "${SPEECHOCEAN_URL:-https://github.com/jimbozhang/speechocean762/archive/HEAD.tar.gz}" \
  downloads/speechocean762
