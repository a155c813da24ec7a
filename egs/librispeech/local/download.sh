#!/usr/bin/env bash
set -euo pipefail
# shellcheck source=parts.sh
. local/parts.sh
for part in {dev,test}-{clean,other} "${train_parts[@]}"; do
  asrtk download "${LIBRISPEECH_URL:-https://www.openslr.org/resources/12}/$part.tar.gz" "downloads/librispeech/$part"
done
