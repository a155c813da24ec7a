"""Fetch a Whisper or wav2vec2-family encoder, for asrtk dump --encoder and asrtk train --encoder."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.encoder import import_encoder


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a folder, a name on Hugging Face, or NAME@REVISION")
    options.add_paths(parser, "encoder_dir")


def run(args: Namespace) -> None:
    import_encoder(args.source, args.encoder_dir)
