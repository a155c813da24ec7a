"""Give a recipe of an earlier version the present run.sh. Its data, settings and models stay as they are."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.upgrade_recipe import upgrade_recipe


def add_arguments(parser: ArgumentParser) -> None:
    options.add_paths(parser, "recipe_dir")


def run(args: Namespace) -> None:
    upgrade_recipe(args.recipe_dir)
