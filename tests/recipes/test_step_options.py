"""The scripts of utils/steps/ drop none of their options."""

import importlib
import inspect
from argparse import ArgumentParser, Namespace
from unittest import mock

import pytest
from toy import ROOT

from asrtk.bin.command import RecipeStep, load_command
from asrtk.bin.recipes import STEPS
from asrtk.recipe.jobs import Jobs
from asrtk.steps.training_run import TrainingRun


class Watched(Namespace):
    read: set

    def __getattribute__(self, name):
        Watched.read.add(name)
        return super().__getattribute__(name)


def test_each_step_has_its_script():
    assert {path.stem for path in ROOT.glob("utils/steps/*.sh")} == STEPS.keys()


@pytest.mark.parametrize("name", STEPS)
def test_every_option_is_read(plan, monkeypatch, name):
    module = importlib.import_module(f"asrtk.bin.{STEPS[name]}")
    for key, value in vars(module).copy().items():
        if inspect.isfunction(value) and value.__module__.startswith(("asrtk.steps.", "asrtk.recipe.")):
            monkeypatch.setattr(module, key, value if key in ("with_schedule", "decoding_by") else mock.MagicMock())
    monkeypatch.setattr(module, "read_lines", mock.MagicMock(), raising=False)
    step, own = load_command(STEPS[name], f"{name}-step"), ArgumentParser(add_help=False, conflict_handler="resolve")
    step.add_arguments(own)
    paths = ["x" for action in own._actions if not action.option_strings]
    of_every_step = {"nj", "cmd", "ngpu", "device", "processes", "seed", "quick"}
    Watched.read = set()
    for options in (["--voice=tts"], ["--engine=command"]) if name == "synthesize" else ([],):
        step.run(Watched(**vars(step.parser(name).parse_args([*options, *paths]))))
    assert {action.dest for action in own._actions} - of_every_step - Watched.read == set()


def test_the_options_of_every_step_go_over_those_of_run_sh(plan):
    plan("--nj=3", "--seed=5", "--processes=2")
    parser = load_command("preparing", "align-step").parser("align.sh")
    jobs = RecipeStep().jobs(parser.parse_args(["--nj=7", "--cmd=slurm.py", "--ngpu=1", "a", "b", "c"]))
    assert jobs == Jobs(7, "1", 2, 5, train_cmd="slurm.py", decode_cmd="slurm.py")


@pytest.mark.parametrize(("start", "other"), [("init", "encoder"), ("encoder", "init")])
def test_a_training_in_another_process_gets_every_option(plan, start, other):
    command = load_command("training", "train")
    options = f"--conf=c --set=a=1 --set=-b --{start}=s --seed=3 --device=cuda --synthetic=s --labelled=l"
    options += " --continue-from=e"
    options += " --labelled-ratio=2 --untranscribed=u --voice=v --with-dev --text=conf --exclude=x --tier=t tr dv exp"
    run = command.training_run(command.parser("train").parse_args(options.split()))
    plain = TrainingRun(run.dev_dump, run.exp_dir, run.train_dump)
    assert all(value != getattr(plain, name) for name, value in vars(run).items() if name != other)
    assert command.training_run(command.parser("train").parse_args(run.arguments()[1:])) == run
