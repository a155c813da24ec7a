"""What happens around the stages of run.sh: opening the recipe, and keeping a rerun from undoing the user's work."""

import io
import logging
import os
import shlex
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from asrtk.config import recipe_config
from asrtk.errors import UserError
from asrtk.files import ENCODING_VARIABLE
from asrtk.recipe import hand_edits
from asrtk.recipe.command_line import locate, report_kept, resolve_options
from asrtk.recipe.data_steps import fetch_encoder, part_encoder
from asrtk.recipe.effort import adaptable_dir, adapts
from asrtk.recipe.experiment import VARIABLE, Experiment
from asrtk.recipe.options import ABOUT, KEPT, RunOptions
from asrtk.recipe.planning import encoder_dir, plan_experiment, settled_options, stored_features
from asrtk.recipe.relocate import relocate
from asrtk.recipe.shell import assignment
from asrtk.runs.kept import SCRIPT_VARIABLE, remember, remembered, running_script
from asrtk.stamps import sources_of

log = logging.getLogger(__name__)
_DATA = Path("data")
_START_OPTIONS = ("pretrained", "effort", "init", "teacher")
_SHARED_WITH_QUICK = ("conf", "local", "utils", "downloads", "path.sh", "cmd.sh")


def open_experiment(arguments: Sequence[str], caller_dir: Path, for_method: bool = False) -> Experiment:
    """Plan a run of the recipe in the working directory, and make it this process's running experiment.

    It stores the options that are kept, enters quick/ for --quick, and imports the encoder, on which the plan depends.
    A method only looks at the recipe, and its own runs of run.sh store their options.
    """
    resolved = resolve_options(arguments, caller_dir)
    options = settled_options(resolved)
    only_looks = for_method or options.show
    if not only_looks:
        report_kept(resolved)
        names = [name for name in KEPT if ABOUT[name].kept_for == "recipe"]
        if not options.rounds:  # speech that is given for one method must not start rounds in later runs
            names.remove("untranscribed")
        resolved.choices.store(options, *names, *options.forget)
    os.environ.update(resolved.environment | _environment(options))
    if options.quick:
        options = _enter_quick_dir(options)
    if not options.show:
        _notice_new_place(options)

    if encoder := encoder_dir(options.pretrained):
        is_fetched = stored_features(encoder) is not None
        is_due = not is_fetched if for_method else not options.show and options.stage <= 4 and options.stop_stage >= 1
        if is_due:
            fetch_encoder(options.pretrained, encoder)
        elif options.show and not is_fetched:
            log.warning(
                "%s has not been fetched yet, so what follows from its features may change.", options.pretrained
            )
        if not options.show and options.stage <= 5 and adapts(options, stored_features(encoder), encoder):
            part_encoder(encoder, adaptable_dir(encoder))
    experiment = plan_experiment(options, resolved)
    if options.effort and experiment.kind not in ("head", "adapted") and "effort" in resolved.choices.given:
        log.warning("--effort is for w2v-BERT, and changes nothing here.")
    if not only_looks and running_script() == "run.sh" and not Path("exp", options.tag, "model").exists():
        resolved.choices.store(options, *_START_OPTIONS)  # a run that stops early keeps these, if it replaces nothing
    os.environ[VARIABLE] = experiment.as_json()
    return experiment


def shell_plan(arguments: Sequence[str], caller_dir: Path) -> list[str]:
    """Open the experiment, and return the lines that give a shell its directory, environment and variables."""
    before = dict(os.environ)
    try:
        with redirect_stdout(io.StringIO()) as printed:  # the shell would run it
            experiment = open_experiment(arguments, caller_dir)
    except SystemExit:  # after --help
        return _printing([printed.getvalue()])
    changed = {name: value for name, value in os.environ.items() if before.get(name) != value}
    lines = [
        f"cd {shlex.quote(str(experiment.directory))}",
        *(f"export {assignment(name, value)}" for name, value in changed.items()),
        *(assignment(name, value) for name, value in experiment.shell_variables().items()),
    ]
    return _printing(lines) if experiment.options.show else lines


def _printing(lines: Sequence[str]) -> list[str]:
    """Return shell code that prints these, and runs no stage."""
    return [shlex.join(["printf", r"%s\n", *lines]), "stages=''"]


def enter_stage(experiment: Experiment, stage: int) -> None:
    """These guards hold whatever a recipe's own run.sh does in its stages."""
    options = experiment.options
    if stage == 1:
        hand_edits.before_preparing(_DATA)
    elif stage == 5:
        experiment.choices.store(options, *_START_OPTIONS)
        if Path(options.train_config) != recipe_config("train"):
            log.info("The training settings are those of %s, not of conf/train.yaml.", options.train_config)
    elif stage == 6:
        _require_sifted_lm(options)
        experiment.choices.store(options, "lm")


def leave_stage_1() -> None:
    """From here on, a change to the data directories is a person's."""
    hand_edits.after_preparing(_DATA)


def _environment(options: RunOptions) -> dict[str, str]:
    """These reach local/data.sh too."""
    environment = {SCRIPT_VARIABLE: running_script() or "run.sh"}
    if options.encoding:
        environment[ENCODING_VARIABLE] = options.encoding
    if options.ngpu == "0":
        environment["CUDA_VISIBLE_DEVICES"] = ""
    return environment


def _enter_quick_dir(options: RunOptions) -> RunOptions:
    """A quick run is the same recipe in a directory of its own. Returns the options with paths that hold there."""
    recipe = Path.cwd()
    for name in ("quick", "downloads"):
        Path(name).mkdir(exist_ok=True)
    os.chdir("quick")
    for name in _SHARED_WITH_QUICK:
        if not os.path.lexists(name):
            os.symlink(f"../{name}", name)
    names = [name for name, about in ABOUT.items() if about.read_until] + ["pretrained"]
    paths = {name: getattr(options, name) for name in names}
    moved = {name: locate(path, recipe) for name, path in paths.items() if not path.startswith(("conf/", "data/"))}
    return replace(options, **moved)  # type: ignore[arg-type]


def _notice_new_place(options: RunOptions) -> None:
    """A copy of a recipe has tables that still name the original's archives."""
    if remembered(_DATA, "home") == os.getcwd() or (not _DATA.is_dir() and options.stage > 1):
        return
    relocate(Path())
    remember(_DATA, "home", os.getcwd())


def _require_sifted_lm(options: RunOptions) -> None:
    """Stage 1 keeps out of the LM's text only the sentences of the sets that it was told of."""
    sources = sources_of(Path("data/lm/lm_tokens.npz"))
    if options.lm != "data/lm" or Path("data/dev/text").resolve() not in sources:
        return
    for name in options.test_sets.split():
        if Path("data", name, "text").resolve() not in sources:
            raise UserError(
                f"The LM's text may hold sentences of data/{name}.", "Run stage 1 with the same --test-sets."
            )
