"""Train a model on the output of asrtk dump. The same command resumes a run that was stopped."""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from asrtk.bin import options
from asrtk.config import config_files, load_config
from asrtk.data.stream import DataConfig, SourceConfig
from asrtk.runs.start import Start
from asrtk.runs.training_data import DataPaths
from asrtk.steps.train import train
from asrtk.training.config import TrainConfig

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_training(parser)
    options.add_seed(parser)
    options.add_files(parser, "--synthetic", "speech to mix in at data.synthetic_ratio", "DUMP")
    parser.add_argument("--labelled", metavar="DUMP", help="model-labelled speech to mix in")
    parser.add_argument(
        "--labelled-ratio", type=float, default=1.0, help="its utterances for each transcribed one; 0 takes each once"
    )
    parser.add_argument("--untranscribed", metavar="DUMP", help="more speech for pretraining")
    parser.add_argument("--voice", type=Path, metavar="TTS_DIR", help="speaks twins, and --text at data.text_ratio")
    parser.add_argument("--with-dev", action="store_true", help="learn from dev too, whose rates then mean nothing")
    options.add_unpaired_text(parser)
    options.add_paths(parser, "train_dump", "dev_dump", "exp_dir")


def run(args: Namespace) -> None:
    config, files = load_config(TrainConfig, args.conf, args.set), config_files(args.conf)
    sources, texts = [*_sources(args, config.data)], options.unpaired_text(args)
    paths = DataPaths(args.train_dump, args.dev_dump, sources, args.voice, texts, args.exclude)
    train(config, paths, args.exp_dir, args.seed, args.device, files, start=Start(args.encoder, args.init))


def _sources(args: Namespace, data: DataConfig) -> Iterator[SourceConfig]:
    """These options are short forms of data.sources."""
    if args.untranscribed:
        yield SourceConfig(args.untranscribed, "untranscribed", data.untranscribed_ratio or None)
    if data.synthetic_ratio or data.paired_share:
        yield from (SourceConfig(str(dump), "synthetic", data.synthetic_ratio) for dump in args.synthetic)
    elif args.synthetic:
        log.warning("%s is not used, as data.synthetic_ratio is 0.", args.synthetic[0])
    if args.labelled:
        yield SourceConfig(args.labelled, "model-labelled", args.labelled_ratio or None)
    if args.with_dev:
        yield SourceConfig(str(args.dev_dump))
