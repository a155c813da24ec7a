"""Train Kneser-Ney n-gram LMs, over a model's tokens and over words."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.lm import train_lm


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_transcripts(parser)
    options.add_unpaired_text(parser)
    parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, or a model directory")
    options.add_paths(parser, "lm_dir")


def run(args: Namespace) -> None:
    texts = options.unpaired_text(args)
    train_lm(args.lang_dir, args.lm_dir, args.transcripts, texts, args.exclude, args.conf, args.set)
