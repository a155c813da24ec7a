"""Write a page of a TTS's speech, with its spectrograms."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.voice_samples import write_samples


def add_arguments(parser: ArgumentParser) -> None:
    options.add_speaker(parser)
    options.add_seed(parser)
    parser.add_argument("--count", type=options.positive_int, default=10, help="of sentences, evenly spaced")
    options.add_paths(parser, "model_dir")
    parser.add_argument("text", type=Path, metavar="TEXT", help="a Kaldi text file, such as data/dev/text")
    options.add_paths(parser, "out_dir")


def run(args: Namespace) -> None:
    write_samples(args.model_dir, args.text, args.out_dir, args.speaker, args.count, args.seed)
