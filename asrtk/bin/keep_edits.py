"""Keep stage 1 from wiping out edits to the data directories. run.sh calls this around local/data.sh."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.hand_edits import after_preparing, before_preparing


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("moment", choices=["before", "after", "failed"])
    options.add_paths(parser, "data_root")


def run(args: Namespace) -> None:
    if args.moment == "before":
        before_preparing(args.data_root)
    else:
        after_preparing(args.data_root, is_finished=args.moment == "after")
