"""Normalise, splice and downsample a data directory's features and alignment, for training."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import config_files, load_config
from asrtk.features.splice import SpliceConfig
from asrtk.steps.dump import dump


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--lang", type=Path, required=True, help="the tokens, from train-tokens")
    parser.add_argument("--cmvn", type=Path, required=True, help="the cmvn.mat of the training set")
    options.add_paths(parser, "data_dir", "ali_dir", "dump_dir")


def run(args: Namespace) -> None:
    splice = load_config(SpliceConfig, args.conf, args.set)
    dump(args.data_dir, args.ali_dir, args.dump_dir, args.lang, args.cmvn, splice, config_files(args.conf))
