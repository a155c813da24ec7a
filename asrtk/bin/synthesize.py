"""Speak a text into a WAV file, through Griffin-Lim."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.audio.read import write_wav
from asrtk.bin import options
from asrtk.files import keep_old, read_text
from asrtk.tts.reading import MAX_TEXT_CHARS, read_aloud
from asrtk.tts.synthesiser import Synthesiser


def add_arguments(parser: ArgumentParser) -> None:
    text = parser.add_mutually_exclusive_group(required=True)
    text.add_argument("--text")
    text.add_argument("--text-file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="WAV")
    options.add_speaker(parser)
    options.add_seed(parser)
    options.add_paths(parser, "model_dir")


def run(args: Namespace) -> None:
    text = read_text(args.text_file, 4 * MAX_TEXT_CHARS) if args.text_file else args.text
    tts = Synthesiser.load(args.model_dir)
    _, samples = read_aloud(tts, text, args.speaker or tts.speakers[0], args.seed)
    keep_old(args.out)  # it may be someone's recording
    write_wav(args.out, samples, tts.features.sample_rate)
