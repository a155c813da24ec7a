"""Gather untranscribed speech into a data directory, and print its path if there is any."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.import_corpus import import_config
from asrtk.steps.untranscribed import collect_untranscribed


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_tiers(parser)
    options.add_channel(parser)
    options.add_allow_commands(parser)
    options.add_files(parser, "--source", "a folder of recordings, or a data directory", "PATH")
    parser.add_argument("--leftover-of", type=Path, metavar="DATA_DIR", help="an import, for its speech without text")
    parser.add_argument("--minutes", type=options.positive_int, default=240, help="the most speech to take")
    options.add_files(parser, "--held-out", "a data directory whose speech is left out", "DATA_DIR")
    options.add_files(
        parser, "--not-held-out", "another whose speakers may train, as those of train_dir do", "DATA_DIR"
    )
    options.add_paths(parser, "train_dir", "out_dir")


def run(args: Namespace) -> None:
    places = args.source, args.leftover_of, [args.train_dir, *args.not_held_out], args.held_out, args.out_dir
    if collect_untranscribed(*places, import_config(args), args.minutes):
        print(args.out_dir)
