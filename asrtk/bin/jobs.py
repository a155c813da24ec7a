"""The job launchers. Their arguments are those of Kaldi's, which argparse cannot describe."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.jobs import local, slurm
from asrtk.jobs.launch import run_call

_HELP = (["--help"], ["-h"])


class Run(Command):
    def main(self, program: str, arguments: Sequence[str]) -> None:
        if list(arguments) in _HELP:
            print(local.USAGE)
        else:
            local.run_locally(local.parse_job_array(arguments))


class Slurm(Command):
    def main(self, program: str, arguments: Sequence[str]) -> None:
        if list(arguments) in _HELP:
            print(slurm.USAGE)
        else:
            slurm.run_on_slurm(local.parse_job_array(arguments, slurm.USAGE))


class RunJob(Command):
    """Do one job of a parallel step. The launchers call this."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_paths(parser, "call_file")

    def run(self, args: Namespace) -> None:
        run_call(args.call_file)
