"""What a command is."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace

from asrtk.bin import options
from asrtk.imports import import_without_gc
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.jobs import Jobs


class Command:
    """A subclass is named after its command, as `AlignText` is after align-text. Its docstring is the --help."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        raise NotImplementedError

    def run(self, args: Namespace) -> None:
        raise NotImplementedError

    def parser(self, program: str) -> ArgumentParser:
        parser = ArgumentParser(program, description=self.__doc__, allow_abbrev=False, conflict_handler="resolve")
        self.add_arguments(parser)
        parser.add_argument("--encoding", metavar="NAME", help="of text files that are not Unicode, such as cp1251")
        return parser

    def parse(self, parser: ArgumentParser, arguments: Sequence[str]) -> Namespace:
        return parser.parse_args(arguments)

    def main(self, program: str, arguments: Sequence[str]) -> None:
        args = self.parse(self.parser(program), with_dashes(arguments))
        options.use_encoding(args.encoding)
        self.run(args)


class RecipeStep(Command):
    """A script of utils/steps/, as `AlignStep` is align.sh. It has the options of its command, and those of `Jobs`.

    An option with an empty value counts as not given, so that run.sh can pass a variable that may be empty.
    """

    def parser(self, program: str) -> ArgumentParser:
        parser = super().parser(program)
        jobs = parser.add_argument_group("options of every step, which under run.sh default to its own")
        jobs.add_argument("--nj", type=options.positive_int, help="parallel jobs")
        jobs.add_argument("--cmd", help="the launcher, in place of cmd.sh's")
        jobs.add_argument("--ngpu", type=options.count_or_auto, metavar="N|auto")
        jobs.add_argument("--device", help="a torch device, in place of what --ngpu implies")
        jobs.add_argument("--processes", type=options.positive_int, help="that train, without a GPU")
        jobs.add_argument("--seed", type=int)
        jobs.add_argument("--quick", type=options.truth, metavar="true|false")
        return parser

    def main(self, program: str, arguments: Sequence[str]) -> None:
        kept: list[str] = []
        for argument in arguments:
            if argument == "" and kept and kept[-1].startswith("--"):
                kept.pop()
            elif not (argument.startswith("--") and argument.partition("=")[1:] == ("=", "")):
                kept.append(argument)
        super().main(program, kept)

    def jobs(self, args: Namespace) -> Jobs:
        experiment = Experiment.running()
        given = {name: getattr(args, name) for name in ("nj", "ngpu", "device", "processes", "seed", "quick")}
        given |= {"train_cmd": args.cmd, "decode_cmd": args.cmd}
        return replace(experiment.jobs if experiment else Jobs(), **{k: v for k, v in given.items() if v is not None})


def load_command(module: str, name: str) -> Command:
    """Import that module of asrtk.bin, and make its command of this name."""
    class_name = "".join(word.capitalize() for word in re.split("[-_]", name))
    return getattr(import_without_gc(f"asrtk.bin.{module}"), class_name)()


def with_dashes(arguments: Sequence[str]) -> list[str]:
    """--some_option is --some-option."""
    split = (argument.partition("=") for argument in arguments)
    return [(name.replace("_", "-") if name.startswith("--") else name) + sign + value for name, sign, value in split]
