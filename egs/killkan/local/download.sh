#!/usr/bin/env bash
set -euo pipefail
commit=55ddc6743fdb7f0569a7fcdd65176fb1a3a9751f
asrtk download "${KILLKAN_URL:-https://github.com/ctaguchi/killkan/archive/$commit.tar.gz}" downloads/killkan
