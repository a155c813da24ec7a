"""Train Kneser-Ney n-gram LMs, over a model's tokens and over words."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.lm import train_lm


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    for flag, summary in (
        ("--transcripts", "a Kaldi text file to train on"),
        ("--text", "plain text to train on, a sentence a line"),
        ("--exclude", "a Kaldi text file whose sentences are left out of --text"),
    ):
        parser.add_argument(flag, type=Path, action="append", default=[], metavar="FILE", help=f"{summary}; repeatable")
    parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, or a model directory")
    options.add_paths(parser, "lm_dir")


def run(args: Namespace) -> None:
    texts = [path for path in args.text if path != Path("")]  # a recipe without one passes ""
    train_lm(args.lang_dir, args.lm_dir, args.transcripts, texts, args.exclude, args.conf, args.set)
