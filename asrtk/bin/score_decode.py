"""Write the WER and CER of a decoding directory, with their details. References are normalised first."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.files import read_lines
from asrtk.scoring.errors import METRICS
from asrtk.steps.score import score_decode


def add_arguments(parser: ArgumentParser) -> None:
    options.add_paths(parser, "model_dir", "data_dir", "decode_dir")


def run(args: Namespace) -> None:
    score_decode(args.model_dir, args.data_dir, args.decode_dir)
    for metric in METRICS:
        print(next(read_lines(args.decode_dir / metric))[1], args.decode_dir / metric)
