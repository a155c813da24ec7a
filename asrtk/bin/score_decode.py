"""Write the WER and CER of a decoding directory, with their details and an HTML report."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.files import read_lines
from asrtk.scoring.error_page import PAGE
from asrtk.scoring.errors import METRICS
from asrtk.steps.score import score_decode


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--metric", choices=METRICS, default="wer", help="the one that the HTML report shows")
    options.add_paths(parser, "model_dir", "data_dir", "decode_dir")


def run(args: Namespace) -> None:
    score_decode(args.model_dir, args.data_dir, args.decode_dir, args.metric)
    for metric in METRICS:
        print(next(read_lines(args.decode_dir / metric))[1], args.decode_dir / metric)
    print(f"To see and hear the errors, open {args.decode_dir / PAGE}")
