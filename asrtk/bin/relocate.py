"""Make a copied or moved recipe read its own archives. run.sh does this when it finds itself in a new place."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.relocate import relocate


def add_arguments(parser: ArgumentParser) -> None:
    options.add_paths(parser, "recipe_dir")


def run(args: Namespace) -> None:
    relocate(args.recipe_dir)
