"""Keep stage 1 from wiping out edits to the data directories. run.sh calls this around stage 1."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.hand_edits import after_preparing, apply_corrections, before_preparing

_MOMENTS = {"before": before_preparing, "correct": apply_corrections, "after": after_preparing}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("moment", choices=_MOMENTS)
    options.add_paths(parser, "data_root")


def run(args: Namespace) -> None:
    _MOMENTS[args.moment](args.data_root)
