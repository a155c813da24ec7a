"""Run a job array on this machine. The arguments are those of Kaldi's run.pl, which argparse cannot describe."""

from collections.abc import Sequence

from asrtk.jobs.local import USAGE, parse_job_array, run_locally


def run(arguments: Sequence[str]) -> None:
    if list(arguments) in (["--help"], ["-h"]):
        print(USAGE)
    else:
        run_locally(parse_job_array(arguments))
