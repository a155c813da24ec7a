#!/usr/bin/env bash
# Usage, inside a recipe: utils/methods/streaming.sh [--systems "cif rnnt_stream"] [options of run.sh]
#
# Trains recognisers that stream, on one encoder, and measures each by chunk size in its by_chunk.md:
#   exp/cif          the non-autoregressive model
#   exp/rnnt_stream  a transducer
#   exp/cif_full     on request: the first with full context, which shows what streaming costs
# The settings are the recipe's conf/cif.yaml and conf/rnnt_stream.yaml, or else the toolkit's.
# They read filterbanks. With --teacher exp/rnnt, a model on a pretrained encoder gives them labels and alignments.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
systems="cif rnnt_stream"
# shellcheck source=method.sh
. "$(dirname "$0")/method.sh" "$@"

case " ${options[*]-} " in
  *" --pretrained none "*) ;;
  *" --pretrained "*) die "a pretrained encoder hears the whole utterance, so it cannot stream. Pass its model as --teacher." ;;
esac

for system in $systems; do
  case $system in
    cif | rnnt_stream) own=(--set "@$(settings_file "$system")" --by-chunk true) ;;
    cif_full) own=(--set "@$(settings_file cif)" --set model.encoder.chunk=1000 --set "model.encoder.train_chunks=[]") ;;
    *) die "there is no system '$system'. Choose from cif, rnnt_stream and cif_full." ;;
  esac
  defaults=(--rounds 0 --pretrained none --tts false --without-lm true "${own[@]}")
  defaults+=(--baselines "$(tag_of rnnt_stream) $(tag_of cif_full)")
  run_recipe --tag "$(tag_of "$system")"
done
