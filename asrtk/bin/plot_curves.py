"""Plot the dev learning curves of several experiments, against CPU time and against updates."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.errors import UserError, suggest
from asrtk.training.history import load_history
from asrtk.training.plots import plot_dev_curves


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--statistic", default="cer", help="a dev statistic of train.log")
    options.add_paths(parser, "out_png")
    parser.add_argument("exp_dirs", type=Path, nargs="+", metavar="EXP_DIR")


def run(args: Namespace) -> None:
    histories = {directory.name: load_history(directory) for directory in args.exp_dirs}
    for name, history in histories.items():
        if args.statistic not in history[0].dev:
            raise UserError(f"{name} has no dev statistic {args.statistic!r}.", suggest(args.statistic, history[0].dev))
    if args.out_png.suffix != ".png":
        raise UserError(f"{args.out_png} does not end in .png.", "Name the plot first, then the experiments.")
    plot_dev_curves(histories, args.statistic, args.out_png)
