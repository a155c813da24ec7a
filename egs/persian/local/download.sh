#!/usr/bin/env bash
set -euo pipefail
commit=4e84800521deb3476f7da811b3ee398170b9c0d6
asrtk download "${PERSIAN_URL:-https://github.com/Multi-CAST/mcpersian/archive/$commit.tar.gz}" downloads/persian
