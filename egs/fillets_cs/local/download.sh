#!/usr/bin/env bash
# The speech, its script and the LM's text are Debian packages. They come from apt's sources, or from
# $ASRTK_DEBIAN_MIRROR, and are not installed.
set -euo pipefail
asrtk download --sha256 3ecef99b9456f1c80c9625c6f2418642b52d58e7167a46bad7a412db17991b14 \
  pool/main/f/fillets-ng-data/fillets-ng-data-cs_1.0.1-1.1_all.deb downloads/fillets_cs/speech
asrtk download --sha256 25de89afd8b1adf7bcace8290248a6a22c89cd42300317e69000e162c032cf84 \
  pool/main/f/fillets-ng-data/fillets-ng-data_1.0.1-1.1_all.deb downloads/fillets_cs/script
asrtk download --sha256 5a38a15bcd58c6a2f777a1f2db8d51da901bc3d0147b2db3597c8a1b78acb447 \
  pool/main/f/fortunes-cs/fortunes-cs_2.0.9-1.1_all.deb downloads/fortunes_cs
