#!/usr/bin/env bash
# The corpus is a folder with the unpacked parts, such as train-clean-100, at any depth.
set -euo pipefail
# shellcheck source=parts.sh
. local/parts.sh
python3 local/prepare.py "${1:-downloads/librispeech}" data "${train_parts[@]}"
