"""Take out of a data directory the speech that is also in dev or test, under any name. Stage 1 does this."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.split import drop_held_out


def add_arguments(parser: ArgumentParser) -> None:
    options.add_files(parser, "--held-out", "a data directory whose speech is left out", "DATA_DIR")
    options.add_paths(parser, "data_dir")


def run(args: Namespace) -> None:
    drop_held_out(args.data_dir, args.held_out)
