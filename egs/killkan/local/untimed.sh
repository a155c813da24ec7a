#!/usr/bin/env bash
# Usage: local/untimed.sh TIMED CORPUS [options of run.sh]
# Runs the recipe in exp/untimed/TIMED on five whole episodes, of which only the first TIMED have times.
# Dev, test and the LM's text are the recipe's own.
set -euo pipefail
[ $# -ge 2 ] || { echo "Usage: local/untimed.sh TIMED CORPUS [options of run.sh]" >&2 && exit 1; }
timed=$1 corpus=$(cd "$2" && pwd)
shift 2
cd "$(dirname "$0")/.."
# shellcheck source=../path.sh
. ./path.sh
copy=exp/untimed/$timed
mkdir -p "$copy/data" "$copy/local" data/encoder_frames
cp -R run.sh path.sh cmd.sh conf "$copy"
ln -sfn "$PWD/data/encoder_frames" "$copy/data/encoder_frames"

python3 local/prepare.py "$corpus" "$copy/clips"
archive=$copy/archive
if [ ! -d "$archive" ]; then
  python3 local/episodes.py "$corpus" "$archive.new/train" 1 2 3 4 5
  for ((episode = 1; episode <= timed; episode++)); do
    mv "$archive.new/train/times/ch0$episode.srt" "$archive.new/train"
    rm "$archive.new/train/ch0$episode.txt"
  done
  python3 local/episodes.py "$corpus" "$archive.new/dev" 18
  python3 local/episodes.py "$corpus" "$archive.new/test" 19 20
  for set in dev test; do mv "$archive.new/$set"/times/* "$archive.new/$set"; done
  rm -r "$archive.new"/*/times "$archive.new"/{dev,test}/*.txt
  mv "$archive.new" "$archive"
fi

# A new recipe's data.sh, and then the corpus's own clips as dev and test, so that the rates can be compared.
cp ../TEMPLATE/local/data.sh "$copy/local"
# shellcheck disable=SC2016  # that script expands it
echo 'for set in dev test; do rm -r "data/$set" && asrtk copy-data-dir "clips/$set" "data/$set"; done' >>"$copy/local/data.sh"
"$copy/run.sh" --corpus "$PWD/$archive" --text "$PWD/$copy/clips/local/text.txt" --rounds 0 "$@"
