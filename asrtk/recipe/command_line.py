"""Resolving the options of run.sh. Over the defaults go conf/run.conf, kept options, --config and the arguments."""

import argparse
import logging
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NoReturn

from asrtk.config import find_config, from_tree
from asrtk.errors import UserError, suggest
from asrtk.recipe.options import ABOUT, KEPT, RunOptions, flag_of
from asrtk.recipe.shell import as_text, read_variables
from asrtk.runs.kept import forget, remember, remembered

log = logging.getLogger(__name__)
RUN_CONF = Path("conf/run.conf")
DEFAULTS = {name: as_text(value) for name, value in asdict(RunOptions()).items()}
_REPEATABLE = [name for name, value in asdict(RunOptions()).items() if isinstance(value, list)]
_MAY_BE_MADE_LATER = ("lexicon", "orthography", "text", "untranscribed")  # by stages 0 and 1, under data/ or downloads/
_DESCRIPTION = """Stages: 0 download, 1 data and LM, 2 alignment, 3 TTS, 4 splicing, 5 training, 6 decoding, 7 scoring.
A step whose output is up to date is skipped, and interrupted training resumes."""


@dataclass(frozen=True)
class Choices:
    """What the user chose for this run, as against what was there already."""

    given: dict[str, str]  # on the command line or in its --config
    taken_back: list[str]  # kept options that no longer hold
    recalled: list[str]  # those that do

    def store(self, options: RunOptions, *names: str) -> None:
        """Keep these options for later runs if they were given, and forget those that were taken back."""
        for name in () if options.quick else names:
            if name in self.given:
                remember(_keeper(name, options.tag), name, self.given[name])
            elif name in self.taken_back:
                forget(_keeper(name, options.tag), name)


@dataclass(frozen=True)
class Resolved:
    options: RunOptions
    choices: Choices
    own_encoder: str  # the recipe's default for --pretrained
    environment: dict[str, str]  # what its files set besides options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"run.sh: {message}.", "See run.sh --help.")


def options_parser(defaults: dict[str, str] = DEFAULTS) -> argparse.ArgumentParser:
    parser = _Parser("run.sh", "run.sh [options]", _DESCRIPTION, allow_abbrev=False, argument_default=argparse.SUPPRESS)
    for name, about in ABOUT.items():
        notes = [f"default: {defaults[name]}"] if defaults[name] else []
        notes += ["repeatable"] if name in _REPEATABLE else []
        notes += [f"kept for the {about.kept_for}"] if about.kept_for else []
        summary = f"{about.summary} ({'; '.join(notes)})" if notes else about.summary
        how: dict[str, Any] = {"action": "append"} if name in _REPEATABLE else {}
        how |= {"nargs": "?", "const": "true"} if name == "quick" else {}
        parser.add_argument(flag_of(name), metavar=about.metavar, help=summary.replace("%", "%%"), **how)
    return parser


def resolve_options(arguments: Sequence[str], caller_dir: Path) -> Resolved:
    """For the recipe in the working directory. `caller_dir` is where the user typed the arguments."""
    own = read_variables(RUN_CONF.read_bytes(), RUN_CONF, DEFAULTS) if RUN_CONF.is_file() else {}
    typed, unknown = options_parser(DEFAULTS | own).parse_known_args(arguments)
    if unknown:
        raise UserError(f"run.sh: unknown option {unknown[0]}.", suggest(unknown[0], map(flag_of, ABOUT)))
    given = {name: as_text(_located(name, value, caller_dir)) for name, value in vars(typed).items()}
    if config := given.get("config"):
        given = read_variables(Path(config).read_bytes(), config, DEFAULTS | own) | given

    unkept = _converted(own | given)
    taken_back = [name for name in KEPT if name in given or name in unkept.forget]
    if "pretrained" in given or "init" in given:  # training starts from one of them, so each takes back the other
        taken_back += ["pretrained", "init"]
    recalled = {name: value for name, value in _kept_options(unkept).items() if name not in taken_back}

    values = own | recalled | given
    choices = Choices({name: value for name, value in given.items() if name in ABOUT}, taken_back, [*recalled])
    environment = {name: value for name, value in values.items() if name not in ABOUT}
    return Resolved(_converted(values), choices, own.get("pretrained") or "none", environment)


def report_kept(resolved: Resolved) -> None:
    """Say what is kept, and refuse a file that has gone if this run would read it."""
    options = resolved.options
    for name in resolved.choices.recalled:
        value = as_text(getattr(options, name))
        log.info("Keeping --%s '%s' from an earlier run. To take it back, pass --forget %s.", name, value, name)
        is_read = options.stage <= ABOUT[name].read_until and min(options.stop_stage, ABOUT[name].read_until) >= 1
        if is_read and value and not value.startswith("data/") and not os.path.exists(value):
            raise UserError(f"--{name}: '{value}' no longer exists.", f"Give its new place, or pass --forget {name}.")


def _converted(values: dict[str, str]) -> RunOptions:
    tree: dict[str, Any] = {name: value for name, value in values.items() if name in ABOUT}
    tree |= {name: tree[name].splitlines() for name in _REPEATABLE if name in tree}
    tree["channel"] = tree.get("channel") or "0"
    if tree.get("pretrained") in ("", "false"):
        tree["pretrained"] = "none"
    return from_tree(RunOptions, tree, origin="run.sh")


def _keeper(name: str, tag: str) -> Path:
    return Path("data") if ABOUT[name].kept_for == "recipe" else Path("exp", tag)


def _kept_options(options: RunOptions) -> dict[str, str]:
    """A quick run has experiments of its own, and a run after stage 5 needs only the tag's LM."""

    def applies(name: str) -> bool:
        return ABOUT[name].kept_for == "recipe" or not (options.quick or (options.stage > 5 and name != "lm"))

    kept = {name: remembered(_keeper(name, options.tag), name) for name in KEPT if applies(name)}
    return {name: value for name, value in kept.items() if value is not None}


def _located(name: str, value: Any, caller_dir: Path) -> Any:
    """A path is looked for where the user typed it, and then in the recipe."""
    if name == "set":
        return [f"@{locate(item[1:], caller_dir)}" if item.startswith("@") else item for item in value]
    if name == "forget":
        return [item.removeprefix("--") for item in value]
    if name == "pretrained":
        return locate(value, caller_dir)
    if not (ABOUT[name].read_until and value):
        return value
    path = locate(value, caller_dir)
    may_come = name in _MAY_BE_MADE_LATER and path.startswith(("data/", "downloads/"))
    if not may_come and not find_config(Path(path)).exists():
        raise UserError(f"{flag_of(name)}: '{path}' does not exist.", "Check the path.")
    return path


def locate(path: str, caller_dir: Path) -> str:
    is_elsewhere = not caller_dir.is_dir() or not caller_dir.samefile(".")
    return str(caller_dir / path) if path and is_elsewhere and (caller_dir / path).exists() else path
