# shellcheck shell=bash disable=SC2034  # the variables set here are for run.sh
# The options of run.sh, and in_stage. Source it from a recipe's directory: . utils/recipe.sh "$@"
# Defaults come from run.sh's first lines, and over those from conf/run.conf.

usage() {
  cat <<END
Usage: run.sh [options]

Stages: 0 download, 1 data and LM, 2 alignment, 3 TTS, 4 splicing, 5 training, 6 decoding, 7 scoring.
A step whose output is up to date is skipped, and interrupted training resumes.
Later runs keep --corpus, --text, --lexicon, --encoding, --tier and --channel, and for each tag --lm, --pretrained
and --init.

  --stage N             first stage to run ($stage)
  --stop-stage N        last stage to run ($stop_stage)
  --corpus PATH         a copy of the corpus on disk (${corpus:-the download})
  --encoding NAME       of text files that are not Unicode, such as cp1251
  --tier NAME           the ELAN or Praat tier to import: a name, glob or type; repeatable
  --channel N           the channel to import, from 1
  --forget NAME         take back a kept option, such as text; repeatable
  --quick               try the stages on a little data, in quick/
  --train-minutes N     keep only the first N minutes of train; the rest becomes data/withheld, with no text
  --tag NAME            the experiment's directory under exp/ ($tag)
  --pretrained NAME     a w2v-BERT, Whisper or wav2vec2 encoder: a name on Hugging Face, a folder, or none
                        (${recipe_pretrained:-none})
  --init MODEL_DIR      fine-tune another model, whose tokens may differ
  --text FILE           more text for the LM and the TTS, a sentence a line (${text:-none})
  --lm PATH             the LM to decode with, such as an ARPA file ($lm)
  --train-config FILE   (conf/head.yaml on a frozen encoder, conf/pretrained.yaml on another, or conf/train.yaml)
  --set KEY=VALUE       override a training setting, or with @FILE several; repeatable
  --learn-dev true|false
                        once the choices are made on dev, train again on train and dev ($learn_dev)
  --decode-config FILE  ($decode_config)
  --test-sets "A B"     directories under data/ to decode and score ($test_sets)
  --tts true|false      train a TTS and mix its speech into training (${recipe_tts:-true}; false with an encoder or --init)
  --tts-engine NAME     duration or units (our own), espeak:LANGUAGE, or command ($tts_engine)
  --speeds "0.9 1 1.1"  train on copies at these speeds (${speeds:-none})
  --lexicon FILE        pronunciations for the aligner (${lexicon:-none: it uses letters})
  --metric wer|cer      the rate by which exp/RESULTS.md compares experiments ($metric)
  --baselines "A B"     the tags that it compares them with ($baselines)
  --without-lm true     decode once more, with no LM
  --by-chunk true       measure a streaming model on dev at several chunk sizes
  --seed N              ($seed)
  --nj N                parallel jobs ($nj)
  --ngpu N              train with a process on each ($ngpu)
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

# in_stage N TITLE: whether stage N is to run.
in_stage() {
  end_stage_1
  [ "$stage" -le "$1" ] && [ "$1" -le "$stop_stage" ] || return 1
  printf '\n== Stage %s: %s (%d:%02d elapsed)\n' "$1" "$2" $((SECONDS / 60)) $((SECONDS % 60)) >&2
  start_stage "$1"
}

# train_model ARGUMENTS: asrtk train, under torchrun and cmd.sh's launcher if they are wanted.
train_model() {
  local launcher=() program=(asrtk)
  [ "$processes" -le 1 ] || program=(torchrun --standalone --local-addr 127.0.0.1 --nproc-per-node "$processes" -m asrtk)
  if [ -n "${cuda_cmd:-}" ]; then
    read -r -a launcher <<<"$cuda_cmd"
    launcher+=(--gpu "$ngpu" "exp/$tag/log/train.log")
  fi
  ${launcher[@]+"${launcher[@]}"} "${program[@]}" train --text "$(if_made "$text" 2>/dev/null)" "${held_out_opts[@]}" "$@"
}

# A copy of a recipe with a new data.sh may need neither the old download, nor make the old lexicon and text.
needs_download() {
  [ -z "$corpus" ] && [ -e local/download.sh ] && grep -q downloads local/data.sh
}

if_made() {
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

# As a file may be saved on Windows, with a byte order mark and CRLF.
read_variables() {
  local lines
  lines=$(LC_ALL=C tr -d '\r' <"$1")
  eval "${lines#$'\xef\xbb\xbf'}"
}

parse_options() {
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
      stage | stop_stage | seed | nj | ngpu | train_minutes | processes | channel)
        case $value in '' | *[!0-9]*) die "$1 needs a whole number, not '$value'." ;; esac ;;
      tts | quick | without_lm | by_chunk | show | learn_dev)
        case $value in true | false) ;; *) die "$1 needs true or false, not '$value'." ;; esac ;;
      metric)
        case $value in wer | cer) ;; *) die "$1 needs wer or cer, not '$value'." ;; esac ;;
      tag)
        case $value in
          '' | .* | -* | */* | ali | aligners | encoders | gmm) die "--tag cannot be '$value'." "Give a plain name that no stage uses." ;;
        esac ;;
      corpus | train_config | decode_config | config | lm | init)
        value=$(locate_path "$value")
        [ -e "$value" ] || die "$1: '$value' does not exist." "Check the path." ;;
      pretrained) case $value in '' | none | false) value=none ;; *) value=$(locate_path "$value") ;; esac ;;
      lexicon | text)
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

# A quick run is the same recipe in a directory of its own, with short schedules.
enter_quick_dir() {
  local name
  mkdir -p quick downloads
  for name in conf local utils downloads path.sh cmd.sh; do
    [ -e "quick/$name" ] || ln -s "../$name" "quick/$name"
  done
  caller_dir=$PWD
  cd quick || exit 1
  for name in corpus train_config decode_config lexicon text lm pretrained init; do
    case ${!name} in '' | conf/* | data/*) ;; *) printf -v "$name" %s "$(locate_path "${!name}")" ;; esac
  done
  tts_opts=(--set trainer.updates=100 --set trainer.warmup=10 --set trainer.validate_every=50)
  train_opts=(--set trainer.updates=200 --set trainer.warmup=20 --set trainer.validate_every=100)
}

# Stage 1 calls this after local/data.sh. It also takes held-out speech out of train, and puts back corrections.
shrink_if_asked() {
  local name held_out=()
  [ "$train_minutes" -eq 0 ] || asrtk withhold-text "$train_minutes" data/train data/withheld
  ! $quick || asrtk subset-data-dir --count 120 data/train data/train
  for name in $held_out_sets; do
    ! $quick || [ "$name" = train ] || asrtk subset-data-dir --count 15 "data/$name" "data/$name"
    [ ! -d "data/$name" ] || held_out+=(--held-out "data/$name")
  done
  asrtk drop-held-out ${held_out[@]+"${held_out[@]}"} data/train
  asrtk keep-edits correct data
}

# own_or_base NAME: the recipe's conf/NAME.yaml, or else the toolkit's.
own_or_base() {
  if [ -e "conf/$1.yaml" ]; then echo "conf/$1.yaml"; else echo "$ASRTK_ROOT/conf/$1.yaml"; fi
}

# The encoder is fetched first, as its kind decides the stages: a frozen one makes the features, and another is trained.
prepare_encoder() {
  local name
  name=$(basename -- "$pretrained" | LC_ALL=C tr -c 'A-Za-z0-9_\n-' _)
  encoder_dir=exp/encoders/$name dump=dump/encoders/$name
  if [ "$stage" -le 4 ] && [ "$stop_stage" -ge 1 ]; then
    [ -e "$encoder_dir/frontend.yaml" ] || "$ASRTK_ROOT/tools/install.sh" pretrained || true
    asrtk import-encoder --conf "$(own_or_base encoder)" -- "$pretrained" "$encoder_dir" || exit 1
  fi
}

# Sets what stages 4 and 5 read, by what training starts from.
choose_start() {
  local config=conf/train.yaml
  if [ -n "$init" ]; then
    [ -e "$init/model.yaml" ] || init=$init/model
    [ -e "$init/model.yaml" ] || die "--init: there is no model in ${init%/model}." "Name one such as exp/rnnt/model."
    ! [ "$init" -ef "exp/$tag/model" ] || die "training would replace $init, which it starts from." "Add --tag NAME."
    [ "$stage" -ne 5 ] || stage=4 # the dump must hold that model's features
    if grep -q '^ *type: pretrained$' "$init/model.yaml"; then config=conf/pretrained.yaml; fi
    front_end=(--init "$init") dump=dump/init/$tag
    [ ! -e "$init/encoder.pt" ] || frozen_encoder=$init
  elif [ -n "$pretrained" ]; then
    front_end=(--encoder "$encoder_dir") config=conf/pretrained.yaml
    [ ! -e "$encoder_dir/encoder.pt" ] || frozen_encoder=$encoder_dir
  else
    front_end=(--conf conf/splice.yaml --cmvn "data/$train_set/cmvn.mat") dump=dump
  fi
  if [ -n "$frozen_encoder" ]; then config=$(own_or_base head); elif ! is_given learn_dev; then learn_dev=false; fi
  if [ -n "$init$pretrained" ]; then
    train_opts+=("${front_end[@]}")
    recipe_tts=false
  fi
  if [ "$tts_engine" != duration ] || { is_given tts_engine && [ -z "$init$pretrained" ]; }; then recipe_tts=true; fi
  : "${train_config:=$config}" "${tts:=${recipe_tts:-true}}"
}

# exp/gmm and exp/ali stay with the features that made them, so that a run on others leaves earlier experiments fresh.
# Spans are in time, so a run that starts after stage 2 can use any alignment.
choose_aligner() {
  aligner=exp
  [ -e exp/gmm/gmm.yaml ] || return 0
  if [ -z "$frozen_encoder" ]; then
    [ ! -e exp/gmm/encoder.pt ] || aligner=exp/aligners/filterbanks
  elif ! cmp -s "$frozen_encoder/encoder.pt" exp/gmm/encoder.pt; then
    aligner=exp/aligners/${dump##*/}
  fi
  [ "$stage" -le 2 ] || [ -d "$aligner" ] || aligner=exp
}

caller_dir=${OLDPWD:-$PWD}
# shellcheck source=choices.sh
. "$ASRTK_ROOT/utils/choices.sh"
# shellcheck source=guards.sh
. "$ASRTK_ROOT/utils/guards.sh"
export ASRTK_SCRIPT=${ASRTK_SCRIPT:-run.sh}
[ ! -e conf/run.conf ] || read_variables conf/run.conf
: "${stage=0}" "${stop_stage=7}" "${corpus=}" "${quick=false}" "${tag=rnnt}" "${tts=}" "${speeds=}" "${lexicon=}"
: "${pretrained=}" "${init=}" "${text=}" "${lm=data/lm}" "${encoding=}" "${tts_engine=duration}"
: "${baselines=rnnt}" "${without_lm=false}" "${by_chunk=false}" "${train_minutes=0}" "${show=false}"
: "${tier=}" "${channel=}" "${learn_dev=false}"
: "${train_config=}" "${decode_config=conf/decode.yaml}" "${test_sets=dev test}" "${metric=wer}"
: "${seed=0}" "${ngpu=0}" "${processes=1}" "${nj=$(getconf _NPROCESSORS_ONLN)}"
given='' config='' frozen_encoder='' tts_opts=() train_opts=() held_out_opts=() held_out_dirs=()
recipe_tts=$tts tts='' recipe_pretrained=$pretrained pretrained=''

parse_options "$@"
if [ -n "$config" ]; then
  for name in $recipe_choices $experiment_choices; do
    ! LC_ALL=C grep -q "^[^#a-z_]*$name=" "$config" || given="$given $name"
  done
  read_variables "$config"
  parse_options "$@" # the command line wins
fi
if $quick; then experiment_choices=''; elif [ "$stage" -gt 5 ]; then experiment_choices=lm; fi
recall_choices
[ "$stage" -le "$stop_stage" ] || die "there is no stage from $stage to $stop_stage." "Stages run from 0 to 7."
[ "$ngpu" -eq 0 ] || processes=$ngpu
case $tts_engine in
  duration) tts_set=train_tts voice_dir=exp/tts/voice voice_config=conf/tts.yaml ;;
  units) tts_set=train_units voice_dir=exp/tts/units voice_config=conf/units.yaml ;;
  *) tts_set=train_${tts_engine%%:*} voice_dir='' voice_config='' ;;
esac
[ -z "$voice_dir" ] || [ -e "$voice_config" ] || voice_config=$ASRTK_ROOT/$voice_config
[ -n "$pretrained$init" ] || pretrained=$recipe_pretrained
[ "$pretrained" != none ] || pretrained=''
if [ -n "$pretrained" ]; then
  [ -z "$init" ] || die "training can start from --pretrained or from --init, not from both." "Leave one out."
  [ "$tts" != true ] || [ -z "$voice_dir" ] ||
    die "a pretrained encoder cannot read the TTS's filterbanks." "Leave out --tts true, or add --pretrained none."
fi
[ -z "$encoding" ] || export ASRTK_ENCODING=$encoding
export ASRTK_TIERS=$tier ASRTK_CHANNEL=$channel
"$ASRTK_ROOT/tools/install.sh"

if ! $show; then
  report_choices
  # shellcheck disable=SC2086  # a list of names
  store_choices $recipe_choices $forget
fi
if $quick; then enter_quick_dir; fi
notice_new_place
if [ "$ngpu" -eq 0 ]; then device=cpu; else device=cuda; fi
if [ "$ngpu" -eq 0 ]; then encoder_device=auto; else encoder_device=cuda; fi
train_set=train${speeds:+_sp}
# The dev set steers training, and data/test is prepared even when this run does not decode it.
held_out_sets=$(echo "dev test $test_sets" | tr ' ' '\n' | sort -u)
for set in $held_out_sets; do held_out_opts+=(--exclude "data/$set/text") held_out_dirs+=("data/$set"); done
[ -z "$pretrained" ] || prepare_encoder
choose_start
choose_aligner
# A run that stops early keeps these too, unless that would set up the next run to replace a model.
if ! $show && [ "$ASRTK_SCRIPT" = run.sh ] && [ ! -e "exp/$tag/model" ]; then start_stage 5; fi
tts_opts+=(--seed "$seed" --device "$device")
train_opts+=(--device "$device" ${settings[@]+"${settings[@]}"})
run_opts=(--seed "$seed")
if $tts; then
  run_opts+=(--synthetic "$dump/$tts_set")
  case $tts_engine in
    duration | units) run_opts+=(--voice "$voice_dir") ;;
    espeak:*) command -v espeak-ng >/dev/null || "$ASRTK_ROOT/tools/install.sh" espeak ;;
  esac
fi

if $show; then
  printf 'cd %q\n' "$PWD"
  for name in nj seed device metric text lexicon train_set train_config train_cmd decode_cmd encoding tts_set voice_dir \
    train_minutes dump aligner pretrained init; do
    printf '%s=%q\n' "$name" "${!name}"
  done
  echo "train_opts=($(printf '%q ' "${train_opts[@]}"))"
  echo "first_stage=$stage"
  echo "front_end=($(printf '%q ' "${front_end[@]}"))"
  echo "tts_opts=($(printf '%q ' "${tts_opts[@]}"))"
  echo "held_out_opts=($(printf '%q ' "${held_out_opts[@]}"))"
  exit 0
fi
