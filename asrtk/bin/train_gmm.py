"""Train the GMM-HMM aligner from audio and text."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.aligner_training import train_aligner


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_text_config(parser)
    parser.add_argument("--lexicon", default="", help="pronunciations; without them, the units are letters")
    parser.add_argument("--nj", type=options.positive_int, default=os.cpu_count() or 1, help="threads")
    parser.add_argument("--encoder", default="", metavar="DIR", help="align on this frozen encoder's frames")
    options.add_paths(parser, "data_dir", "gmm_dir")


def run(args: Namespace) -> None:
    lexicon, encoder = (Path(name) if name else None for name in (args.lexicon, args.encoder))
    train_aligner(args.data_dir, args.gmm_dir, args.conf, args.set, args.text_conf, lexicon, args.nj, encoder)
