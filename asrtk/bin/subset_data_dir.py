"""Copy a data directory as clean, sorted tables: all of it, or some evenly spaced utterances."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--count", type=options.positive_int, help="how many utterances to keep")
    options.add_paths(parser, "data_dir", "out_dir")


def run(args: Namespace) -> None:
    data = DataDir.load(args.data_dir)
    data.refuse(data.audio_problems())
    data.subset(evenly_spaced(data.utterances, args.count or len(data.utterances))).write(args.out_dir)
