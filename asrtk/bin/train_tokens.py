"""Choose the recogniser's tokens from the training transcripts."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.tokens import train_tokens


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_paths(parser, "data_dir", "lang_dir")


def run(args: Namespace) -> None:
    train_tokens([args.data_dir], args.lang_dir, args.conf, args.set)
