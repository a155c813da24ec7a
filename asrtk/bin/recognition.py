"""Commands that write the text of users' recordings. They run without PyTorch."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from asrtk.bin import options, output_options
from asrtk.bin.command import Command
from asrtk.errors import UserError
from asrtk.inference.formats import FORMATS
from asrtk.steps.align_text import align_text
from asrtk.steps.transcribe import Transcriber

log = logging.getLogger(__name__)
_SEGMENT_SCALES = {"shorter": 0.6, "longer": 1.7}


class Transcribe(Command):
    """Recognise recordings of any length, or draft what an ELAN file or a TextGrid lacks into a copy.

    By default it prints a line for each file: its name, a tab, the text. Subtitles, TextGrid and ELAN go to new files.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        output_options.add_arguments(parser, FORMATS, "all but text have times")
        parser.add_argument(
            "--beside", action="store_true", help="put a draft beside each recording that has no transcript or draft"
        )
        parser.add_argument("--segments", choices=_SEGMENT_SCALES, help="than those of the training transcripts")
        parser.add_argument(
            "--speakers",
            type=speaker_count,
            metavar="N|auto|channels",
            help="tell this many speakers apart, or take each channel for one speaker's microphone",
        )
        parser.add_argument("--speaker-model", type=Path, metavar="ONNX", help="by this model's vectors")
        parser.add_argument("--written", type=options.truth, metavar="true|false", help="with capitals and punctuation")
        parser.add_argument(
            "audio", nargs="+", metavar="AUDIO", help="a recording, a folder of them, or an .eaf or .TextGrid file"
        )

    def run(self, args: Namespace) -> None:
        if args.beside and args.out_dir:
            raise UserError("--beside and --out-dir each say where the drafts go.", "Leave one of them out.")
        if args.speakers == "channels" and (args.channel or args.speaker_model):
            raise UserError("--speakers channels takes no --channel or --speaker-model.", "Leave one option out.")
        if args.segments:
            args.set = [f"segment_scale={_SEGMENT_SCALES[args.segments]}", *args.set]
        like = output_options.template(args)
        recogniser = output_options.recogniser(args)
        if args.segments and not (recogniser.written and recogniser.written.cutter):
            raise UserError("The model has not learnt where segments end.", "Run stage 6, or asrtk train-written.")
        if args.written and not (recogniser.written and recogniser.written.punctuator):
            log.warning(
                "The model has learnt no capitals or punctuation. Stage 6 learns them if the transcripts have any."
            )
        count: Any = args.speakers or ("auto" if args.format == "rttm" else None)
        speakers = count if count == "channels" else recogniser.diarisation(count, args.speaker_model)
        if like and len(like.tiers) > 1 and not speakers:
            log.warning("All the text goes on the tier %r. Add --speakers to share it out.", like.tiers[0].name)
        format_name = "eaf" if like else args.format
        transcriber = Transcriber(
            recogniser, format_name, args.out_dir, args.channel, args.tier, speakers, args.written, like, args.beside
        )
        failed = False
        for error in transcriber.run(args.audio):
            print(f"asrtk: {error}", file=sys.stderr)
            failed = True
        if failed:
            sys.exit(1)


def speaker_count(text: str) -> int | str:
    return text if text in ("auto", "channels") else options.positive_int(text)


class AlignText(Command):
    """Give times to the transcript of a recording of any length, and keep its text as it was typed.

    A line that is not in the audio gets no time, and is listed. A prefix such as `ANA:` names the speaker.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        output_options.add_arguments(
            parser, [name for name, one in FORMATS.items() if one.keeps_typed_lines], "eaf by default"
        )
        parser.add_argument(
            "--phones", action="store_true", help="add a tier of phones; a timed file keeps its times and its tiers"
        )
        options.add_paths(parser, "audio", "text")

    def run(self, args: Namespace) -> None:
        like = output_options.template(args)
        recogniser = output_options.recogniser(args)
        align_text(
            recogniser, args.audio, args.text, args.format, args.out_dir, args.channel, like, args.tier, args.phones
        )
