"""Fetch a w2v-BERT, Whisper or wav2vec2-family encoder, for the commands that take an encoder directory."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.steps.encoder import ImportSettings, import_encoder


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("source", metavar="SOURCE", help="a folder, a name on Hugging Face, or NAME@REVISION")
    options.add_paths(parser, "encoder_dir")


def run(args: Namespace) -> None:
    import_encoder(args.source, args.encoder_dir, load_config(ImportSettings, args.conf, args.set))
