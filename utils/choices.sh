# shellcheck shell=bash disable=SC2154  # the variables are those of run.sh
# The options of run.sh that name data, which later runs keep: a file for each, in data/.options for the recipe and
# in exp/TAG/.options for one experiment. asrtk/runs/choices.py writes there too.
recipe_choices="corpus text untranscribed lexicon encoding tier channel"
experiment_choices="lm pretrained init teacher"

choice_file() {
  case " $recipe_choices " in
    *" $1 "*) echo "data/.options/$1" ;;
    *) echo "exp/$tag/.options/$1" ;;
  esac
}

# is_given NAME: whether the command line or its --config has that option.
is_given() {
  case " $given " in *" $1 "*) ;; *) return 1 ;; esac
}

# Training starts from --pretrained or from --init, so giving one takes back the other.
is_taken_back() {
  case " $forget " in *" $1 "*) return 0 ;; esac
  case $1 in pretrained | init) is_given pretrained || is_given init ;; *) is_given "$1" ;; esac
}

recall_choices() {
  local name file
  kept=()
  for name in $recipe_choices $experiment_choices; do
    file=$(choice_file "$name")
    if [ -e "$file" ] && ! is_taken_back "$name"; then
      printf -v "$name" %s "$(cat "$file")"
      kept+=("$name")
    fi
  done
}

# Prints what is kept, and refuses a file that has gone if this run would read it.
report_choices() {
  local name last
  for name in ${kept[@]+"${kept[@]}"}; do
    echo "Keeping --$name '${!name}' from an earlier run. To take it back, pass --forget $name." >&2
    case $name in corpus) last=1 ;; lexicon) last=2 ;; text | untranscribed | init | teacher) last=5 ;; lm) last=6 ;; *) continue ;; esac
    case ${!name} in '' | data/*) continue ;; esac
    [ "$stage" -gt $last ] || [ "$stop_stage" -lt 1 ] || [ -e "${!name}" ] ||
      die "--$name: '${!name}' no longer exists." "Give its new place, or pass --forget $name."
  done
}

# store_choices NAME...: keep those that were given, and forget those that were taken back.
store_choices() {
  local name file
  ! $quick || return 0
  for name in "$@"; do
    file=$(choice_file "$name")
    if is_given "$name"; then
      mkdir -p "${file%/*}"
      printf '%s\n' "${!name}" >"$file.new" && mv "$file.new" "$file"
    elif is_taken_back "$name"; then
      rm -f "$file"
    fi
  done
}
