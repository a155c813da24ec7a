"""Keep a random sample of some minutes of a data directory, and make untranscribed speech of the rest."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.split import withhold_text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("minutes", type=float, metavar="MINUTES")
    options.add_paths(parser, "data_dir", "rest_dir")


def run(args: Namespace) -> None:
    withhold_text(args.data_dir, args.minutes, args.rest_dir)
