"""Print a Kaldi text file as the normaliser leaves it."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.kaldi.tables import read_rows
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_paths(parser, "text")


def run(args: Namespace) -> None:
    normalizer = Normalizer(load_config(TextConfig, args.conf, args.set).normalize)
    for row in read_rows(args.text):
        print(row.key, *normalizer.words(row.value))
