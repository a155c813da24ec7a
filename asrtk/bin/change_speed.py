"""Read audio from standard input, and write it at another speed as a WAV file to standard output."""

import io
import sys
from argparse import ArgumentParser, Namespace

from asrtk.audio.read import decode_audio, wav_bytes
from asrtk.audio.sources import change_speed
from asrtk.bin import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("speed", type=options.speed_factor, metavar="SPEED")


def run(args: Namespace) -> None:
    samples, rate = decode_audio(io.BytesIO(sys.stdin.buffer.read()), "Standard input")
    sys.stdout.buffer.write(wav_bytes(change_speed(samples, args.speed, rate), rate))
