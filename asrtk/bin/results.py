"""Write and print EXP_DIR/RESULTS.md: every scored experiment, each compared with a baseline."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.scoring.errors import METRICS
from asrtk.steps.results import write_results


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--metric", choices=METRICS, default="wer", help="the rate to compare")
    parser.add_argument("--baseline", default="rnnt", metavar="TAGS", help="one, or several with spaces between")
    options.add_paths(parser, "exp_dir")


def run(args: Namespace) -> None:
    print(*write_results(args.exp_dir, args.metric, args.baseline.split()), sep="\n")
