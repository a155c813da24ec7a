"""Make a recipe that runs as it is on a corpus, with settings that fit it in its conf/."""

import os
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.corpus.importing import ImportConfig
from asrtk.steps.new_recipe import new_recipe


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="of the new directory; a name with a slash is a path")
    parser.add_argument("--parent", type=Path, default=Path(), metavar="DIR", help="where to make it, if not here")
    parser.add_argument("--corpus", type=Path, required=True, metavar="PATH", help="as for import-corpus")
    options.add_tiers(parser)
    options.add_channel(parser)
    options.add_allow_commands(parser)


def run(args: Namespace) -> None:
    config = ImportConfig(args.tier, args.channel or 0, allow_commands=args.allow_commands)
    recipe = new_recipe(args.name, args.parent, args.corpus.expanduser(), config)
    shown = os.path.relpath(recipe) if recipe.is_relative_to(Path.cwd()) else str(recipe)
    print(f"The settings are in {shown}/conf. To train, run: {shlex.quote(f'{shown}/run.sh')}")
