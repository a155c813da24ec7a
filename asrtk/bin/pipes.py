"""Commands that stand in the pipes of a wav.scp."""

import io
import sys
from argparse import ArgumentParser, Namespace

from asrtk.audio.read import decode_audio, wav_bytes
from asrtk.audio.sources import change_speed
from asrtk.bin import options
from asrtk.bin.command import Command


class ToWav(Command):
    """Read audio of any format from standard input, and write it as a mono WAV file to standard output."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_channel(parser)

    def run(self, args: Namespace) -> None:
        sys.stdout.buffer.write(
            wav_bytes(*decode_audio(io.BytesIO(sys.stdin.buffer.read()), "The input", args.channel))
        )


class ChangeSpeed(Command):
    """Read audio from standard input, and write it at another speed as a WAV file to standard output."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("speed", type=options.speed_factor, metavar="SPEED")

    def run(self, args: Namespace) -> None:
        samples, rate = decode_audio(io.BytesIO(sys.stdin.buffer.read()), "Standard input")
        sys.stdout.buffer.write(wav_bytes(change_speed(samples, args.speed, rate), rate))
