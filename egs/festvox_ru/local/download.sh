#!/usr/bin/env bash
# The corpus is a Debian package. It comes from apt's sources, or from $ASRTK_DEBIAN_MIRROR, and is not installed.
set -euo pipefail
asrtk download --sha256 21ef3f0f2978ecf2e2eddb367cb0ff4a72572196d28dc69feb84f4177af5e6c4 \
  pool/main/f/festvox-ru/festvox-ru_0.5+dfsg-6_all.deb downloads/festvox_ru
