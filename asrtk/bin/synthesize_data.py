"""Speak a Kaldi text file into a data directory of features, and write their alignment."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.tts import synthesize_data


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_seed(parser)
    options.add_paths(parser, "model_dir", "text", "data_dir", "ali_dir")


def run(args: Namespace) -> None:
    synthesize_data(args.model_dir, args.text, args.data_dir, args.ali_dir, args.conf, args.set, args.seed)
