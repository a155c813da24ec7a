"""Read audio of any format from standard input, and write it as a mono WAV file to standard output."""

import io
import sys
from argparse import ArgumentParser, Namespace

from asrtk.audio.read import decode_audio, wav_bytes
from asrtk.bin import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_channel(parser)


def run(args: Namespace) -> None:
    sys.stdout.buffer.write(wav_bytes(*decode_audio(io.BytesIO(sys.stdin.buffer.read()), "The input", args.channel)))
