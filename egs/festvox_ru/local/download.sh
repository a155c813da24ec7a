#!/usr/bin/env bash
# The speech and the LM's text are Debian packages. They come from apt's sources, or from $ASRTK_DEBIAN_MIRROR, and
# are not installed.
set -euo pipefail
asrtk download --sha256 21ef3f0f2978ecf2e2eddb367cb0ff4a72572196d28dc69feb84f4177af5e6c4 \
  pool/main/f/festvox-ru/festvox-ru_0.5+dfsg-6_all.deb downloads/festvox_ru
asrtk download --sha256 2dc76af9c0e02e2926d36f88dcb685bb171fab8677e553a6def41efe8a551cc6 \
  pool/main/f/fortunes-ru/fortunes-ru_1.52-3.1_all.deb downloads/fortunes_ru
