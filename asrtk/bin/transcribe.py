"""Recognise recordings of any length, or fill the blank segments of an ELAN file into a copy.

By default it prints a line for each file: its name, a tab, the text. SRT, TextGrid and ELAN go to new files.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.inference.formats import FORMATS
from asrtk.inference.recogniser import Recogniser
from asrtk.steps.transcribe import Transcriber


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--format", type=str.lower, choices=FORMATS, help="all but text have times")
    parser.add_argument("--out-dir", type=Path, metavar="DIR", help="write a file for each recording here; - prints")
    options.add_channel(parser)
    options.add_tiers(parser)
    options.add_device(parser)
    options.add_search(parser)
    options.add_paths(parser, "model_dir")
    parser.add_argument("audio", nargs="+", metavar="AUDIO", help="a recording, a folder of them, or an .eaf file")


def run(args: Namespace) -> None:
    recogniser = Recogniser.load(args.model_dir, args.device, args.lm, args.hotwords or (), args.set)
    failed = False
    for error in Transcriber(recogniser, args.format, args.out_dir, args.channel, args.tier).run(args.audio):
        print(f"asrtk: {error}", file=sys.stderr)
        failed = True
    if failed:
        sys.exit(1)
