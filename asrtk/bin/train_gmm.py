"""Train the GMM-HMM aligner from audio and text, from a flat start."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.aligner import train_aligner


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_text_config(parser)
    parser.add_argument("--lexicon", default="", help="pronunciations; without them, the units are letters")
    parser.add_argument("--nj", type=options.positive_int, default=os.cpu_count() or 1, help="threads")
    options.add_paths(parser, "data_dir", "gmm_dir")


def run(args: Namespace) -> None:
    lexicon = Path(args.lexicon) if args.lexicon else None
    train_aligner(args.data_dir, args.gmm_dir, args.conf, args.set, args.text_conf, lexicon, args.nj)
