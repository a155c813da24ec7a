# shellcheck shell=bash
# The launchers of parallel jobs. Anything with the arguments of Kaldi's run.pl will do.
export train_cmd="run.py"
export decode_cmd="run.py"
