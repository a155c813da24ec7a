"""Compute filterbanks or MFCCs for a data directory, with their global CMVN statistics."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.features import compute_feats


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_jobs(parser)
    options.add_paths(parser, "data_dir")


def run(args: Namespace) -> None:
    compute_feats(args.data_dir, args.conf, args.set, options.launcher(args))
