"""Commands that write the text of users' recordings. They run without PyTorch."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options, output_options
from asrtk.bin.command import Command
from asrtk.inference.formats import FORMATS
from asrtk.steps.align_text import align_text
from asrtk.steps.transcribe import Transcriber

log = logging.getLogger(__name__)


class Transcribe(Command):
    """Recognise recordings of any length, or draft what an ELAN file lacks into a copy.

    By default it prints a line for each file: its name, a tab, the text. Subtitles, TextGrid and ELAN go to new files.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        output_options.add_arguments(parser, FORMATS, "all but text have times")
        parser.add_argument("--speakers", type=speaker_count, metavar="N|auto", help="tell this many speakers apart")
        parser.add_argument("--speaker-model", type=Path, metavar="ONNX", help="by this model's vectors")
        parser.add_argument("--written", type=options.truth, metavar="true|false", help="with capitals and punctuation")
        parser.add_argument("audio", nargs="+", metavar="AUDIO", help="a recording, a folder of them, or an .eaf file")

    def run(self, args: Namespace) -> None:
        like = output_options.template(args)
        recogniser = output_options.recogniser(args)
        if args.written and not recogniser.written:
            log.warning(
                "The model has learnt no capitals or punctuation. Stage 6 learns them if the transcripts have any."
            )
        speakers = recogniser.diarisation(
            args.speakers or ("auto" if args.format == "rttm" else None), args.speaker_model
        )
        if like and len(like.tiers) > 1 and not speakers:
            log.warning("All the text goes on the tier %r. Add --speakers to share it out.", like.tiers[0].name)
        format_name = "eaf" if like else args.format
        transcriber = Transcriber(
            recogniser, format_name, args.out_dir, args.channel, args.tier, speakers, args.written, like
        )
        failed = False
        for error in transcriber.run(args.audio):
            print(f"asrtk: {error}", file=sys.stderr)
            failed = True
        if failed:
            sys.exit(1)


def speaker_count(text: str) -> int | str:
    return text if text == "auto" else options.positive_int(text)


class AlignText(Command):
    """Give times to the transcript of a recording of any length, and keep its text as it was typed.

    A line that is not in the audio gets no time, and is listed. A prefix such as `ANA:` names the speaker.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        output_options.add_arguments(
            parser, [name for name, one in FORMATS.items() if one.keeps_typed_lines], "eaf by default"
        )
        options.add_paths(parser, "audio", "text")

    def run(self, args: Namespace) -> None:
        like = output_options.template(args)
        recogniser = output_options.recogniser(args)
        align_text(recogniser, args.audio, args.text, args.format or "eaf", args.out_dir, args.channel, like, args.tier)
