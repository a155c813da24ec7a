"""Run a job array on Slurm. The arguments are those of Kaldi's slurm.pl, which argparse cannot describe."""

from collections.abc import Sequence

from asrtk.jobs.local import parse_job_array
from asrtk.jobs.slurm import USAGE, run_on_slurm


def run(arguments: Sequence[str]) -> None:
    if list(arguments) in (["--help"], ["-h"]):
        print(USAGE)
    else:
        run_on_slurm(parse_job_array(arguments, USAGE))
