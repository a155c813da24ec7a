"""Give times to the transcript of a recording of any length, and keep its text as it was typed.

A line that is not in the audio gets no time, and is listed. A prefix such as `ANA:` names the speaker.
"""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options, output_options
from asrtk.steps.align_text import align_text


def add_arguments(parser: ArgumentParser) -> None:
    output_options.add_arguments(parser, ["eaf", "textgrid", "srt", "vtt", "json", "ctm"], "eaf by default")
    options.add_paths(parser, "audio", "text")


def run(args: Namespace) -> None:
    like, recogniser = output_options.template(args), output_options.recogniser(args)
    align_text(recogniser, args.audio, args.text, args.format or "eaf", args.out_dir, args.channel, like, args.tier)
