"""Sort a data directory and drop what its tables disagree on. The old tables are kept in its .backup folder."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.kaldi.edit import fix_data_dir


def add_arguments(parser: ArgumentParser) -> None:
    options.add_paths(parser, "data_dir")


def run(args: Namespace) -> None:
    fix_data_dir(args.data_dir)
