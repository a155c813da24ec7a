"""Store the voices of a data directory's speakers in a model, so that transcribe --speakers can name them."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.voices import learn_voices


def add_arguments(parser: ArgumentParser) -> None:
    options.add_device(parser)
    options.add_paths(parser, "model_dir", "data_dir")


def run(args: Namespace) -> None:
    learn_voices(args.model_dir, args.data_dir, args.device)
