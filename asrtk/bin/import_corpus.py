"""Make a data directory from a folder of recordings with transcripts or annotations, a table, or data directories."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.corpus.importing import ImportConfig
from asrtk.steps.corpus import import_corpus


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_tiers(parser)
    options.add_channel(parser)
    options.add_allow_commands(parser)
    parser.add_argument("--untranscribed", action="store_true", help="take the speech alone, cut at its pauses")
    options.add_files(parser, "--held-out", "a data directory whose audio is left out", "DATA_DIR")
    parser.add_argument("--speaker", default="", metavar="NAME", help="one person says all of it")
    options.add_paths(parser, "source", "data_dir")


def run(args: Namespace) -> None:
    import_corpus(args.source, args.data_dir, import_config(args), args.untranscribed, args.held_out, args.speaker)


def import_config(args: Namespace) -> ImportConfig:
    config = load_config(ImportConfig, args.conf, args.set)
    # run.sh passes its --tier and --channel through the environment, as local/data.sh is the user's own.
    tiers = args.tier or os.environ.get("ASRTK_TIERS", "").splitlines() or config.tiers
    channel = args.channel or int(os.environ.get("ASRTK_CHANNEL") or config.channel)
    return replace(config, tiers=tiers, channel=channel, allow_commands=args.allow_commands or config.allow_commands)
