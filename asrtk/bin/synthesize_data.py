"""Speak a Kaldi text file into a data directory of features, and write their alignment."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.synthesis import synthesize_data
from asrtk.tts.script import Texts


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_seed(parser)
    options.add_unpaired_text(parser)
    parser.add_argument("--judge", type=Path, metavar="MODEL_DIR", help="a recogniser, to filter the duration TTS")
    options.add_paths(parser, "model_dir", "transcripts", "data_dir", "ali_dir")


def run(args: Namespace) -> None:
    texts = Texts(args.transcripts, options.unpaired_text(args), args.exclude)
    synthesize_data(args.model_dir, texts, args.data_dir, args.ali_dir, args.conf, args.set, args.seed, args.judge)
