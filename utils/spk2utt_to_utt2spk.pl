#!/usr/bin/env bash
# Usage: utils/spk2utt_to_utt2spk.pl [SPK2UTT] > UTT2SPK
exec "$(dirname "$0")/asrtk.sh" spk2utt-to-utt2spk "$@"
