"""Do one job of a parallel step. The launchers call this."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.jobs.launch import run_call


def add_arguments(parser: ArgumentParser) -> None:
    options.add_paths(parser, "call_file")


def run(args: Namespace) -> None:
    run_call(args.call_file)
