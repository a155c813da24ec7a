"""Split a data directory into OUT_DIR/{train,dev,test}. The file RECORD keeps dev and test as the corpus grows."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.split import split_corpus


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--aligned", type=Path, metavar="DIR", help="more sentences, from asrtk cut-untimed")
    options.add_paths(parser, "data_dir", "record", "out_dir")


def run(args: Namespace) -> None:
    split_corpus(args.data_dir, args.record, args.out_dir, args.aligned)
