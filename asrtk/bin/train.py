"""Train a model on the output of asrtk dump. The same command resumes a run that was stopped."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import config_files, load_config
from asrtk.runs.start import Start
from asrtk.runs.training_data import DataPaths, Labelled
from asrtk.steps.train import train
from asrtk.training.config import TrainConfig


def add_arguments(parser: ArgumentParser) -> None:
    options.add_training(parser)
    options.add_seed(parser)
    options.add_files(parser, "--synthetic", "speech to mix in at data.synthetic_ratio", "DUMP")
    parser.add_argument("--labelled", type=Path, metavar="DUMP", help="model-labelled speech to mix in")
    parser.add_argument("--labelled-ratio", type=float, default=1.0, help="its utterances for each transcribed one")
    parser.add_argument("--untranscribed", type=Path, metavar="DUMP", help="more speech for pretraining")
    parser.add_argument("--voice", type=Path, metavar="TTS_DIR", help="speaks twins, and --text at data.text_ratio")
    parser.add_argument("--with-dev", action="store_true", help="learn from dev too, whose rates then mean nothing")
    options.add_unpaired_text(parser)
    options.add_paths(parser, "train_dump", "dev_dump", "exp_dir")


def run(args: Namespace) -> None:
    config, files = load_config(TrainConfig, args.conf, args.set), config_files(args.conf)
    texts = options.unpaired_text(args)
    labelled = Labelled(args.labelled, args.labelled_ratio) if args.labelled else None
    paths = DataPaths(
        args.train_dump,
        args.dev_dump,
        args.synthetic,
        args.untranscribed,
        args.voice,
        texts,
        args.exclude,
        labelled,
        args.with_dev,
    )
    train(config, paths, args.exp_dir, args.seed, args.device, files, start=Start(args.encoder, args.init))
