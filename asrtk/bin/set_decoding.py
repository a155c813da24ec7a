"""Store search settings in a model directory, for decode and transcribe to use."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.models.directory import find_model_dir, save_search_config
from asrtk.search.scorer import SearchConfig


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_paths(parser, "model_dir")


def run(args: Namespace) -> None:
    save_search_config(load_config(SearchConfig, args.conf, args.set), find_model_dir(args.model_dir))
