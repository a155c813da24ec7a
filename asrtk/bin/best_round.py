"""Print the training run with the lowest error rate on dev. With --keep, make its model an experiment's own."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.scoring.errors import METRICS
from asrtk.steps.rounds import best_run, keep_best


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--metric", choices=METRICS, default="wer", help="the rate to compare")
    parser.add_argument("--keep", type=Path, metavar="EXP_DIR", help="gets the best model")
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN_DIR", help="each with model/ and decode_dev/")


def run(args: Namespace) -> None:
    if args.keep:
        keep_best(args.runs, args.keep, args.metric)
    else:
        print(best_run(args.runs, args.metric))
