#!/usr/bin/env bash
# Usage: utils/utt2spk_to_spk2utt.pl [UTT2SPK] > SPK2UTT
exec "$(dirname "$0")/asrtk.sh" utt2spk-to-spk2utt "$@"
