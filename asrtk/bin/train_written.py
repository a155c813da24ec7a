"""Teach a model the capitals and punctuation of a data directory's transcripts, if they have any."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.written import learn_written


def add_arguments(parser: ArgumentParser) -> None:
    options.add_device(parser)
    options.add_paths(parser, "model_dir", "data_dir")


def run(args: Namespace) -> None:
    learn_written(args.model_dir, args.data_dir, args.device)
