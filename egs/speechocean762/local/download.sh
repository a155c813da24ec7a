#!/usr/bin/env bash
set -euo pipefail
if [ -n "${SPEECHOCEAN_URL:-}" ]; then
  asrtk download "$SPEECHOCEAN_URL" downloads/speechocean762
else
  # The repository has no release, so its transcripts are checked.
  asrtk download --holds 't*/text' aad85a6d7f011702956d54c21ffdf48de7faf4512b689c54c8e4e397745011cf \
    https://github.com/jimbozhang/speechocean762/archive/HEAD.tar.gz downloads/speechocean762
fi
