"""Normalise, splice and downsample a data directory's features and alignment, for training."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import config_files, load_config
from asrtk.features.splice import SpliceConfig
from asrtk.steps.dump import dump, dump_for_encoder


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--lang", type=Path, required=True, help="the tokens, from train-tokens")
    front_end = parser.add_mutually_exclusive_group(required=True)
    front_end.add_argument("--cmvn", type=Path, help="the cmvn.mat of the training set")
    front_end.add_argument(
        "--encoder", "--init", type=Path, metavar="DIR", help="use a pretrained encoder's or a model's features"
    )
    options.add_paths(parser, "data_dir")
    parser.add_argument(
        "ali_dir", type=Path, nargs="?", metavar="ALI_DIR", help="leave it out for untranscribed speech"
    )
    options.add_paths(parser, "dump_dir")


def run(args: Namespace) -> None:
    if args.encoder:
        dump_for_encoder(args.data_dir, args.ali_dir, args.dump_dir, args.lang, args.encoder)
        return
    splice = load_config(SpliceConfig, args.conf, args.set)
    dump(args.data_dir, args.ali_dir, args.dump_dir, args.lang, args.cmvn, splice, config_files(args.conf))
