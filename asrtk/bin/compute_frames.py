"""Run a frozen encoder on the utterances whose frames are not stored yet. The store lies beside the data directory."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.encoder_frames import compute_frames


def add_arguments(parser: ArgumentParser) -> None:
    options.add_jobs(parser)
    parser.add_argument("--device", default="auto", help="cpu or cuda; by default a GPU if one here works")
    parser.add_argument("--no-copies", action="store_true", help="store no telephone copies of the first directory")
    options.add_paths(parser, "encoder_dir")
    parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR", help="the training set, then others")


def run(args: Namespace) -> None:
    compute_frames(args.encoder_dir, args.data_dirs, options.launcher(args), args.device, not args.no_copies)
