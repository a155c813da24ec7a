#!/usr/bin/env bash
set -euo pipefail
commit=b0fcb6e616475ac7675ba7d7f3d90ecd01db87cd
asrtk download "${JINGHPAW_URL:-https://github.com/Multi-CAST/mcjinghpaw/archive/$commit.tar.gz}" downloads/jinghpaw
