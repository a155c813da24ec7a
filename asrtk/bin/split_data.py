"""Split a data directory for parallel jobs, into DATA_DIR/splitN/1, 2, ..., keeping each speaker in one part."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import split_evenly


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--per-utt", action="store_true", help="part speakers too, into DATA_DIR/splitNutt")
    options.add_paths(parser, "data_dir")
    parser.add_argument("count", type=options.positive_int, metavar="N")


def run(args: Namespace) -> None:
    folder = args.data_dir / f"split{args.count}{'utt' * args.per_utt}"
    for number, part in enumerate(split_evenly(DataDir.load(args.data_dir), args.count, args.per_utt), 1):
        part.write(folder / str(number))
