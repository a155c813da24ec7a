"""Recognise audio files. Prints a line for each: its name, a tab, the text."""

import sys
from argparse import ArgumentParser, Namespace

from asrtk.audio.read import AudioError
from asrtk.bin import options
from asrtk.inference.recogniser import Recogniser


def add_arguments(parser: ArgumentParser) -> None:
    options.add_device(parser)
    options.add_search(parser)
    options.add_paths(parser, "model_dir")
    parser.add_argument("audio", nargs="+", metavar="AUDIO")


def run(args: Namespace) -> None:
    recogniser = Recogniser.load(args.model_dir, args.device, args.lm, args.hotwords or (), args.set)
    failed = False
    for name in args.audio:
        try:
            print(name, recogniser.transcribe(name).text, sep="\t", flush=True)
        except AudioError as error:
            print(f"asrtk: {error}", file=sys.stderr)
            failed = True
    if failed:
        sys.exit(1)
