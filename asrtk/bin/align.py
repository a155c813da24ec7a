"""Force-align a data directory: frame labels, unit and word times, TextGrids, and a score for each transcript."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.aligner import align


def add_arguments(parser: ArgumentParser) -> None:
    options.add_jobs(parser)
    options.add_paths(parser, "gmm_dir", "data_dir", "out_dir")


def run(args: Namespace) -> None:
    align(args.gmm_dir, args.data_dir, args.out_dir, options.launcher(args))
