"""Recognise recordings of any length, or draft what an ELAN file lacks into a copy.

By default it prints a line for each file: its name, a tab, the text. Subtitles, TextGrid and ELAN go to new files.
"""

import logging
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options, output_options
from asrtk.inference.formats import FORMATS
from asrtk.steps.transcribe import Transcriber

log = logging.getLogger(__name__)


def speaker_count(text: str) -> int | str:
    return text if text == "auto" else options.positive_int(text)


def add_arguments(parser: ArgumentParser) -> None:
    output_options.add_arguments(parser, FORMATS, "all but text have times")
    parser.add_argument("--speakers", type=speaker_count, metavar="N|auto", help="tell this many speakers apart")
    parser.add_argument("--speaker-model", type=Path, metavar="ONNX", help="by this model's vectors")
    parser.add_argument("--written", type=options.truth, metavar="true|false", help="with capitals and punctuation")
    parser.add_argument("audio", nargs="+", metavar="AUDIO", help="a recording, a folder of them, or an .eaf file")


def run(args: Namespace) -> None:
    like, recogniser = output_options.template(args), output_options.recogniser(args)
    if args.written and not recogniser.written:
        log.warning("The model has learnt no capitals or punctuation. Stage 6 learns them if the transcripts have any.")
    speakers = recogniser.speakers(args.speakers or ("auto" if args.format == "rttm" else None), args.speaker_model)
    if like and len(like.tiers) > 1 and not speakers:
        log.warning("All the text goes on the tier %r. Add --speakers to share it out.", like.tiers[0].name)
    settings = args.out_dir, args.channel, args.tier, speakers, args.written, like
    failed = False
    for error in Transcriber(recogniser, "eaf" if like else args.format, *settings).run(args.audio):
        print(f"asrtk: {error}", file=sys.stderr)
        failed = True
    if failed:
        sys.exit(1)
