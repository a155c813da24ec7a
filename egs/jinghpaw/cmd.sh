# shellcheck shell=bash
# The launchers of parallel jobs: run.py on this machine, or for instance "slurm.py --mem 4G" on a cluster.
export train_cmd="run.py"
export decode_cmd="run.py"
# The launcher of stage 5's training, such as "slurm.py --mem 32G --num-threads 8". Without one, run.sh trains itself.
export cuda_cmd=""
