"""Train a model on the output of asrtk dump. The same command resumes a run that was stopped."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import config_files, load_config
from asrtk.steps.start import Start
from asrtk.steps.train import train
from asrtk.training.config import TrainConfig


def add_arguments(parser: ArgumentParser) -> None:
    options.add_training(parser)
    options.add_seed(parser)
    parser.add_argument("--synthetic", type=Path, metavar="DUMP", help="speech to mix in at data.synthetic_ratio")
    parser.add_argument("--voice", type=Path, metavar="TTS_DIR", help="speaks the twins of data.paired_share")
    options.add_paths(parser, "train_dump", "dev_dump", "exp_dir")


def run(args: Namespace) -> None:
    config, files = load_config(TrainConfig, args.conf, args.set), config_files(args.conf)
    train(
        config,
        args.train_dump,
        args.dev_dump,
        args.exp_dir,
        args.synthetic,
        args.seed,
        args.device,
        files,
        start=Start(args.encoder, args.init),
        voice_dir=args.voice,
    )
