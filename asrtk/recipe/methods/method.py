"""What the methods share: their options, and running the recipe's own run.sh."""

import os
import subprocess
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from asrtk.errors import UserError, suggest
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.running import open_experiment
from asrtk.runs.kept import SCRIPT_VARIABLE


def method_parser(name: str, description: str | None, systems: str = "") -> ArgumentParser:
    usage = "%(prog)s [options] [options of run.sh]"
    parser = ArgumentParser(
        f"utils/methods/{name}.sh", usage, description, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--tag", default="", help="the name of a lone system, and else what goes before each one's")
    parser.add_argument("--systems", type=str.split, default=systems, metavar='"A B"', help="default: %(default)s")
    return parser


class Method:
    def __init__(self, parser: ArgumentParser, arguments: Sequence[str], systems: Sequence[str] = ()) -> None:
        """The arguments that `parser` does not know are for run.sh. `systems` are those that may be asked for."""
        self.args, self.user_options = parser.parse_known_args(arguments)
        self.defaults = ["--rounds=0"]  # for run.sh, under the user's options
        self.recipe_dir = Path.cwd()
        for system in self.args.systems:
            if system not in systems:
                raise UserError(f"There is no system '{system}'.", suggest(system, systems))
        if not Path("run.sh").is_file():
            raise UserError("There is no run.sh here.", f"Run {parser.prog} from a recipe's directory.")
        os.environ[SCRIPT_VARIABLE] = Path(parser.prog).name  # so that it replaces no model that something else trained

    def tag_of(self, system: str) -> str:
        if self.args.tag and self.args.systems == [system]:
            return self.args.tag
        return f"{self.args.tag}_{system}" if self.args.tag else system

    def baselines(self, *systems: str) -> str:
        return "--baselines=" + " ".join(map(self.tag_of, systems))

    def run_recipe(self, *options: str, as_script: str = "") -> None:
        """Run run.sh with the defaults, the user's options, and then these."""
        run_script(self.recipe_dir, [*self.defaults, *self.user_options, *options], as_script)

    def plan(self) -> Experiment:
        """For a method with steps of its own: return run.sh's experiment, and work in its directory."""
        os.chdir(self.recipe_dir)
        return open_experiment([*self.defaults, *self.user_options], self.recipe_dir, for_method=True)

    def absolute(self, path: str) -> Path:
        """Return a path that still holds in quick/. The recipe's own data/ moves there too."""
        return Path(path) if path.startswith("data/") else self.recipe_dir / path


def run_script(recipe_dir: Path, options: Sequence[str], as_script: str = "") -> None:
    environment = os.environ | ({SCRIPT_VARIABLE: as_script} if as_script else {})
    if status := subprocess.run(["bash", "run.sh", *options], cwd=recipe_dir, env=environment).returncode:
        sys.exit(status)  # it has said why
