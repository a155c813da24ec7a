# shellcheck shell=bash
# Where a recipe keeps things, and where its jobs run. No function changes anything.

# settings_file NAME: the recipe's conf/NAME.yaml, or else the toolkit's.
settings_file() {
  if [ -e "conf/$1.yaml" ]; then echo "conf/$1.yaml"; else echo "$(cd -P utils/.. && pwd)/conf/$1.yaml"; fi
}

# training_config FEATURES, as asrtk feature-kind names them
training_config() {
  case $1 in frozen) settings_file head ;; trained) settings_file pretrained ;; *) settings_file train ;; esac
}

# encoder_dir PRETRAINED: nothing for none.
encoder_dir() {
  [ "$1" = none ] || asrtk encoder-dir -- "$1" exp/encoders
}

# first_frozen DIR...: the first encoder or model whose features are a frozen encoder's frames, if any.
first_frozen() {
  local directory
  for directory in "$@"; do
    if [ -n "$directory" ] && [ -e "$directory/encoder.pt" ]; then echo "$directory" && return; fi
  done
}

# dump_dir ENCODER INIT TEACHER TAG: experiments share one if they have the same features and alignment.
dump_dir() {
  if [ -n "$3" ]; then echo "dump/taught/$4"; elif [ -n "$2" ]; then echo "dump/init/$4"; else echo "dump${1#exp}"; fi
}

# aligner_dir FROZEN_ENCODER STAGE: it holds gmm/ and ali/. Each kind of features keeps its own, so that a run on one
# leaves the experiments on another fresh. Spans are in time, so a run that starts after stage 2 can use any.
aligner_dir() {
  local place name
  for place in exp exp/aligners/*; do
    [ -e "$place/gmm/gmm.yaml" ] || continue
    if [ -n "$1" ]; then cmp -s "$1/encoder.pt" "$place/gmm/encoder.pt"; else [ ! -e "$place/gmm/encoder.pt" ]; fi &&
      echo "$place" && return
  done
  name=$(basename -- "${1%/model}")
  if [ -e exp/gmm/gmm.yaml ] && [ "$2" -le 2 ]; then echo "exp/aligners/${name:-filterbanks}"; else echo exp; fi
}

# voice_dir ENGINE DUMP_DIR: nothing for an engine from outside.
voice_dir() {
  case $1 in duration) echo "exp/tts${2#dump}/voice" ;; units) echo "exp/tts${2#dump}/units" ;; esac
}

# synthetic_set ENGINE: the name of its data directory.
synthetic_set() {
  if [ "$1" = duration ]; then echo train_tts; else echo "train_${1%%:*}"; fi
}

# is_local LAUNCHER: whether its jobs run on this machine.
is_local() {
  case ${1%% *} in '' | *run.py | *run.pl) ;; *) return 1 ;; esac
}
