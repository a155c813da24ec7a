#!/usr/bin/env bash
# Usage: utils/steps/synthesize.sh (--voice TTS_DIR | --engine espeak:LANGUAGE|command) [--encoder DIR] TRANSCRIPTS DATA_DIR ALI_DIR
# Stores synthetic speech and its alignment. An engine from outside makes audio, which gets features as in features.sh,
# and an aligner of its own. Other options, such as --text, go to asrtk synthesize-data or synthesize-audio.
voice='' engine='' encoder=''
# shellcheck source=step.sh
. "$(dirname "$0")/step.sh"
read_options "voice engine encoder" 3 "$@"

transcripts=${paths[0]} data=${paths[1]} ali=${paths[2]}
if [ -n "$voice" ]; then
  with_passed synthesize-data --conf conf/synthesis.yaml --seed "$seed" "$voice" "$transcripts" "$data" "$ali"
  exit
fi
[ -n "$engine" ] || die "give --voice or --engine."
case $engine in espeak:*) command -v espeak-ng >/dev/null || "$ASRTK_ROOT/tools/install.sh" espeak ;; esac
with_passed synthesize-audio --conf conf/synthesis.yaml --seed "$seed" --nj "$nj" "$engine" data/lang "$transcripts" "$data"
utils/steps/features.sh --nj "$nj" --ngpu "$ngpu" --encoder "$encoder" --copies false "$data"
utils/steps/train_aligner.sh --nj "$nj" "$data" "$ali/gmm"
utils/steps/align.sh --nj "$nj" "$ali/gmm" "$data" "$ali"
