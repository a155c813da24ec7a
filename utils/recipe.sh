# shellcheck shell=bash disable=SC2034,SC2154  # the options are variables of run.sh
# The options of run.sh, and in_stage. Sourcing this only defines functions.

if [ "${recipe_version:-}" != 2 ]; then
  echo "run.sh: this run.sh is from an earlier version. To upgrade it, keeping its data, settings and models, run:" >&2
  printf '%q upgrade-recipe %q\n' "$ASRTK_ROOT/utils/asrtk.sh" "$PWD" >&2
  exit 1
fi
caller_dir=${OLDPWD:-$PWD}
# shellcheck source=choices.sh
. "$ASRTK_ROOT/utils/choices.sh"
# shellcheck source=guards.sh
. "$ASRTK_ROOT/utils/guards.sh"
# shellcheck source=read_variables.sh
. "$ASRTK_ROOT/utils/read_variables.sh"
# shellcheck source=places.sh
. "$ASRTK_ROOT/utils/places.sh"

usage() {
  cat <<END
Usage: run.sh [options]

Stages: 0 download, 1 data and LM, 2 alignment, 3 TTS, 4 splicing, 5 training, 6 decoding, 7 scoring.
A step whose output is up to date is skipped, and interrupted training resumes.
Later runs keep --corpus, --text, --untranscribed, --lexicon, --encoding, --tier and --channel, and for each tag
--lm, --pretrained, --init and --teacher.

  --stage N             first stage to run ($stage)
  --stop-stage N        last stage to run ($stop_stage)
  --corpus PATH         a copy of the corpus on disk (${corpus:-the download})
  --encoding NAME       of text files that are not Unicode, such as cp1251
  --tier NAME           the ELAN or Praat tier to import: a name, glob or type; repeatable
  --channel N           the channel to import, from 1
  --forget NAME         take back a kept option, such as text; repeatable
  --quick               try the stages on a little data, in quick/
  --train-minutes N     keep a random N minutes of train; the rest becomes data/withheld, with no text
  --tag NAME            the experiment's directory under exp/ ($tag)
  --pretrained NAME     a w2v-BERT, Whisper or wav2vec2 encoder: a name on Hugging Face, a folder, or none
                        ($pretrained)
  --init MODEL_DIR      fine-tune another model, whose tokens may differ
  --text PATH           more text for the LM and the TTS: a sentence a line, a transcript, a dictionary, or a folder
                        (${text:-none})
  --untranscribed PATH  recordings to learn from, besides those in the corpus that have no transcript
  --untranscribed-minutes N
                        the most of that speech that is used ($untranscribed_minutes)
  --rounds N            the most rounds of labelling it and training again; 0 leaves it unused ($rounds)
  --teacher EXP_DIR     a stronger model that labels it, once, in place of the rounds
  --lm PATH             the LM to decode with, such as an ARPA file ($lm)
  --train-config FILE   (conf/head.yaml on a frozen encoder, conf/pretrained.yaml on another, or conf/train.yaml)
  --set KEY=VALUE       override a training setting, or with @FILE several; repeatable
  --learn-dev true|false
                        once the choices are made on dev, train again on train and dev ($learn_dev)
  --decode-config FILE  ($decode_config)
  --test-sets "A B"     directories under data/ to decode and score ($test_sets)
  --tts true|false|auto train a TTS and mix its speech into training ($tts);
                        auto does so on a pretrained encoder, with --text and without --lexicon
  --tts-engine NAME     duration or units (our own), espeak:LANGUAGE, or command; it implies --tts true
                        (${tts_engine:-duration on filterbanks, and units on an encoder})
  --speeds "0.9 1 1.1"  train on copies at these speeds (${speeds:-none})
  --lexicon FILE        pronunciations for the aligner (${lexicon:-none: it uses letters})
  --metric wer|cer      the rate by which exp/RESULTS.md compares experiments ($metric)
  --baselines "A B"     the tags that it compares them with ($baselines)
  --without-lm true     decode once more, with no LM
  --by-chunk true       measure a streaming model on dev at several chunk sizes
  --seed N              ($seed)
  --nj N                parallel jobs ($nj)
  --ngpu N|auto         train with a process on each; 0 uses none, and auto one for a frozen encoder alone ($ngpu)
  --processes N         without a GPU, train with this many ($processes)
  --config FILE         shell variables with the names of these options
  --show true           print the variables that the stages would use, for another script, and stop
END
}

die() {
  echo "run.sh: $1" >&2
  [ -z "${2:-}" ] || echo "$2" >&2
  exit 1
}

# runs_any_of FIRST LAST: whether one of those stages is to run. With --show, none is.
runs_any_of() {
  ! $show && [ "$stage" -le "$2" ] && [ "$1" -le "$stop_stage" ]
}

# in_stage N TITLE: whether stage N is to run.
in_stage() {
  end_stage_1
  runs_any_of "$1" "$1" || return 1
  printf '\n== Stage %s: %s (%d:%02d elapsed)\n' "$1" "$2" $((SECONDS / 60)) $((SECONDS % 60)) >&2
  start_stage "$1"
}

# needs_download CORPUS. A copy of a recipe with a new data.sh may not need the old download.
needs_download() {
  [ -z "$1" ] && [ -e local/download.sh ] && grep -q downloads local/data.sh
}

# optional_file FILE: prints it, unless it belongs in data/local and local/data.sh has not made it.
optional_file() {
  if [ "${1#data/local/}" = "$1" ] || [ -e "$1" ]; then
    echo "$1"
  else
    echo "local/data.sh made no $1, so the recipe goes without." >&2
  fi
}

# A path that the user typed is looked for where they typed it, then in the recipe.
locate_path() {
  case $1 in
    /*) echo "$1" ;;
    *) if [ -e "$caller_dir/$1" ] && ! [ "$caller_dir" -ef . ]; then echo "$caller_dir/$1"; else echo "$1"; fi ;;
  esac
}

read_arguments() {
  local name value set
  settings=() forget='' tiers=''
  while [ $# -gt 0 ]; do
    case $1 in
      -h | --help) usage && exit 0 ;;
      --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
      --quick) case ${2:-} in true | false) ;; *) set -- --quick true "${@:2}" ;; esac ;;
      --*) ;;
      *) die "unexpected argument '$1'." "See run.sh --help." ;;
    esac
    name=${1#--}
    name=${name//-/_}
    value=${2:-}
    case $name in
      stage | stop_stage | seed | nj | train_minutes | processes | channel | rounds | untranscribed_minutes)
        case $value in '' | *[!0-9]*) die "$1 needs a whole number, not '$value'." ;; esac ;;
      ngpu)
        case $value in auto) ;; '' | *[!0-9]*) die "$1 needs a whole number, or auto, not '$value'." ;; esac ;;
      tts)
        case $value in true | false | auto) ;; *) die "$1 needs true or false, or auto, not '$value'." ;; esac ;;
      quick | without_lm | by_chunk | show | learn_dev)
        case $value in true | false) ;; *) die "$1 needs true or false, not '$value'." ;; esac ;;
      metric)
        case $value in wer | cer) ;; *) die "$1 needs wer or cer, not '$value'." ;; esac ;;
      tag)
        case $value in
          '' | .* | -* | */* | ali | aligners | encoders | gmm) die "--tag cannot be '$value'." "Give a plain name that no stage uses." ;;
        esac ;;
      corpus | train_config | decode_config | config | lm | init | teacher)
        value=$(locate_path "$value")
        [ -e "$value" ] || die "$1: '$value' does not exist." "Check the path." ;;
      pretrained) case $value in '' | none | false) value=none ;; *) value=$(locate_path "$value") ;; esac ;;
      lexicon | text | untranscribed)
        value=${value:+$(locate_path "$value")}
        case $value in
          '' | data/* | downloads/*) ;; # stages 0 and 1 may yet make it
          *) [ -e "$value" ] || die "$1: '$value' does not exist." "Check the path." ;;
        esac ;;
      tier)
        tiers=${tiers:+$tiers$'\n'}$value
        value=$tiers ;;
      forget)
        value=${value#--}
        case " $recipe_choices $experiment_choices " in
          *" $value "*) value="$forget $value" ;;
          *) die "$1 needs one of: $recipe_choices $experiment_choices." ;;
        esac ;;
      tts_engine)
        case $value in
          duration | units | command | espeak:?*) ;;
          *) die "$1 needs duration, units, espeak:LANGUAGE or command, not '$value'." ;;
        esac ;;
      set)
        case $value in @*) value=@$(locate_path "${value#@}") ;; esac
        settings+=(--set "$value") ;;
      test_sets | speeds | encoding | baselines) ;;
      *) die "unknown option $1." "See run.sh --help." ;;
    esac
    [ $# -gt 1 ] || die "$1 needs a value."
    printf -v "$name" %s "$value"
    given="$given $name"
    shift 2
  done
}

# parse_options ARGUMENTS: over run.sh's defaults go conf/run.conf, the kept options, --config and the arguments.
parse_options() {
  local name own_encoder
  given='' config=''
  [ "$ngpu" != 0 ] || ngpu=auto # a run.sh of version 0.2 lists 0 as its default
  [ ! -e conf/run.conf ] || read_variables conf/run.conf
  own_encoder=${pretrained:-none}
  read_arguments "$@"
  if [ -n "$config" ]; then
    for name in $recipe_choices $experiment_choices tts tts_engine learn_dev; do
      ! LC_ALL=C grep -q "^[^#a-z_]*$name=" "$config" || given="$given $name"
    done
    read_variables "$config"
    read_arguments "$@"
  fi
  if $quick; then experiment_choices=''; elif [ "$stage" -gt 5 ]; then experiment_choices=lm; fi
  recall_choices
  [ "$stage" -le "$stop_stage" ] || die "there is no stage from $stage to $stop_stage." "Stages run from 0 to 7."
  choose_gpus
  if [ -n "$init" ] && ! is_given pretrained || [ -z "$pretrained" ]; then pretrained=none; fi
  if ! is_given tts; then
    [ "$init$pretrained" = "$own_encoder" ] || tts=false # the recipe's default is for its own features
    ! is_given tts_engine || tts=true
  fi
  if [ "$tts" = auto ]; then # unit selection pays only with more text, and needs an aligner that reads letters
    if [ "$pretrained" != none ] && [ -n "$text" ] && [ -z "$lexicon" ]; then tts=true; else tts=false; fi
  fi
  [ -z "$init" ] || [ "$pretrained" = none ] ||
    die "training can start from --pretrained or from --init, not from both." "Leave one out."
  [ -z "$init" ] || [ "$stage" -ne 5 ] || stage=4            # the dump must hold that model's features
  if [ -n "$teacher" ] && [ "$stage" -gt 2 ] && [ "$stage" -le 5 ]; then stage=2; fi # which labels the speech
  export ASRTK_SCRIPT=${ASRTK_SCRIPT:-run.sh} ASRTK_TIERS=$tier ASRTK_CHANNEL=$channel ASRTK_IMPORT_CONF=$PWD/conf/import.yaml
  [ -z "$encoding" ] || export ASRTK_ENCODING=$encoding
}

# A GPU on a cluster's login node is not for our use. Hiding the GPUs reaches local/data.sh too.
choose_gpus() {
  # shellcheck source=../egs/TEMPLATE/cmd.sh
  if [ "$ngpu" = auto ] && ! (. ./cmd.sh && is_local "${train_cmd:-}"); then ngpu=0; fi
  case $ngpu in auto) ;; 0) export CUDA_VISIBLE_DEVICES='' ;; *) processes=$ngpu ;; esac
}

open_recipe() {
  if ! $show; then
    report_choices
    # Speech that is given for one method, with no rounds, must not start rounds in later runs.
    [ "$rounds" -gt 0 ] || recipe_choices=${recipe_choices/untranscribed/}
    # shellcheck disable=SC2086  # a list of names
    store_choices $recipe_choices $forget
  fi
  ! $quick || enter_quick_dir
  notice_new_place
  [ -z "$init" ] || init=$(other_model --init "$init")
  [ -z "$teacher" ] || teacher=$(other_model --teacher "$teacher")
  # A run that stops early keeps these too, unless that would set up the next run to replace a model.
  if ! $show && [ "$ASRTK_SCRIPT" = run.sh ] && [ ! -e "exp/$tag/model" ]; then start_stage 5; fi
}

# other_model OPTION PATH: the model directory that it means, which must not be this experiment's own.
other_model() {
  local model=$2
  [ -e "$model/model.yaml" ] || model=$model/model
  [ -e "$model/model.yaml" ] || die "$1: there is no model in $2." "Name one such as exp/rnnt/model."
  ! [ "$model" -ef "exp/$tag/model" ] || die "training would replace $model, which $1 names." "Add --tag NAME."
  echo "$model"
}

# A quick run is the same recipe in a directory of its own, with short schedules.
enter_quick_dir() {
  local name
  mkdir -p quick downloads
  for name in conf local utils downloads path.sh cmd.sh; do
    [ -e "quick/$name" ] || ln -s "../$name" "quick/$name"
  done
  caller_dir=$PWD
  cd quick || exit 1
  for name in corpus train_config decode_config lexicon text untranscribed lm pretrained init teacher; do
    case ${!name} in '' | conf/* | data/*) ;; *) printf -v "$name" %s "$(locate_path "${!name}")" ;; esac
  done
}

# show_variables NAME...: print those and the options that a method's script reads, as shell code, and stop.
show_variables() {
  local name
  if [ -n "$encoder" ] && [ ! -e "$encoder/frontend.yaml" ]; then
    echo "$pretrained has not been fetched yet, so the variables that follow from it are empty." >&2
    features='' aligner='' training=()
    is_given train_config || train_config=''
  fi
  printf 'cd %q\nexport ASRTK_TIERS=%q ASRTK_IMPORT_CONF=%q\n' "$PWD" "$ASRTK_TIERS" "$ASRTK_IMPORT_CONF"
  for name in nj seed metric text lexicon untranscribed untranscribed_minutes train_config train_minutes tts_engine \
    pretrained init encoding "$@"; do
    case $(declare -p "$name") in
      'declare -a'*) name="${name}[@]" && echo "${name%???}=(${!name+$(printf '%q ' "${!name}")})" ;;
      *) printf '%s=%q\n' "$name" "${!name}" ;;
    esac
  done
  if [ ${#settings[@]} -eq 0 ]; then echo 'settings=()'; else echo "settings=($(printf '%q ' "${settings[@]}"))"; fi
  exit 0
}
