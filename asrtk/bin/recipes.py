"""Commands that make, upgrade and run recipes."""

import inspect
import os
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command, load_command, with_dashes
from asrtk.corpus.scan.config import ImportConfig
from asrtk.imports import import_without_gc
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.new_recipe import new_recipe
from asrtk.recipe.running import enter_stage, leave_stage_1, shell_plan
from asrtk.recipe.upgrade_recipe import upgrade_if_unedited, upgrade_recipe

# The scripts of utils/steps/, by the module of asrtk.bin that holds each.
STEPS = {
    "trim_data": "corpora",
    "collect": "corpora",
    "import_encoder": "preparing",
    "features": "preparing",
    "train_aligner": "preparing",
    "align": "preparing",
    "dump": "preparing",
    "report": "training",
    "train": "training",
    "train_tts": "synthesis",
    "synthesize": "synthesis",
    "label": "decoding",
    "decode": "decoding",
    "score": "scoring",
}


class NewRecipe(Command):
    """Make a recipe that runs as it is on a corpus, with settings that fit it in its conf/."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="of the new directory; a name with a slash is a path")
        parser.add_argument("--parent", type=Path, default=Path(), metavar="DIR", help="where to make it, if not here")
        parser.add_argument("--corpus", type=Path, required=True, metavar="PATH", help="as for import-corpus")
        options.add_tiers(parser)
        options.add_channel(parser)
        options.add_allow_commands(parser)

    def run(self, args: Namespace) -> None:
        config = ImportConfig(args.tier, args.channel or 0, allow_commands=args.allow_commands)
        recipe = new_recipe(args.name, args.parent, args.corpus.expanduser(), config)
        shown = os.path.relpath(recipe) if recipe.is_relative_to(Path.cwd()) else str(recipe)
        print(f"The settings are in {shown}/conf. To train, run: {shlex.quote(f'{shown}/run.sh')}")


class UpgradeRecipe(Command):
    """Give a recipe of an earlier version the present run.sh. Its data, settings and models stay as they are."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_paths(parser, "recipe_dir")

    def run(self, args: Namespace) -> None:
        upgrade_recipe(args.recipe_dir)


class Recipe(Command):
    """usage: asrtk recipe ACTION ...

    The scripts in utils/ call this, in a recipe's directory.
      plan CALLER_DIR OPTIONS...  print the experiment that run.sh's options make, as shell code
      enter STAGE                 check and store what a stage needs, before it starts
      leave                       note what stage 1 made, after it ends
      step NAME ARGUMENTS...      run utils/steps/NAME.sh
      method NAME ARGUMENTS...    run utils/methods/NAME.sh
    """

    def main(self, program: str, arguments: Sequence[str]) -> None:
        match arguments:
            case ["plan", caller_dir, *rest]:
                print(*self._plan(Path(caller_dir), with_dashes(rest)), sep="\n")
            case ["enter", stage] if experiment := Experiment.running():
                enter_stage(experiment, int(stage))
            case ["leave"]:
                leave_stage_1()
            case ["step", name, *rest]:
                load_command(STEPS[name], f"{name}-step").main(f"utils/steps/{name}.sh", rest)
            case ["method", name, *rest]:
                import_without_gc(f"asrtk.recipe.methods.{name}").main(with_dashes(rest))
            case _:
                print(inspect.getdoc(self))

    def _plan(self, caller_dir: Path, arguments: Sequence[str]) -> list[str]:
        if upgrade_if_unedited(Path()):
            return [
                shlex.join(["cd", str(caller_dir)]),
                shlex.join(["exec", "bash", os.path.abspath("run.sh"), *arguments]),
            ]
        return shell_plan(arguments, caller_dir)
