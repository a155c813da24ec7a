"""An experiment's directory, exp/<tag>: the names in it, and whose run it holds."""

import logging
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import unused_path, write_lines
from asrtk.runs.kept import remember, remembered, running_script
from asrtk.training.history import CHECKPOINT_DIR, HISTORY_FILE

log = logging.getLogger(__name__)

TRAIN_REMEDY = "Run stage 5 (run.sh --stage 5), which trains the model."
DECODE_REMEDY = "Run stage 6 (run.sh --stage 6), which decodes the test sets."
SCORE_REMEDY = "Run stage 7 (run.sh --stage 7), which scores them."
USED_CONFIG = "config.yaml"
WITHOUT_DEV = "without_dev"  # where the model has learnt from dev: the same run without it
ROUNDS = "rounds.txt"  # where the model is the best of several runs: a line for each, which starts with its path
DRAFTS = "drafts_"  # with the name of a set: the drafts of its uncut recordings,
DRAFT_SCORES = "left_to_correct"  # and a table of their scores
_PLOTS = ("loss.png", "lattice.png", "attention.png", "weights.png", "spectrogram.png")
_PROGRESS = (CHECKPOINT_DIR, HISTORY_FILE, "train.log", *_PLOTS)  # written as a run goes
# Written at its end, or later.
_RESULTS = ("decode_*", f"{DRAFTS}*", USED_CONFIG, "skipped_*", "by_chunk.md", ROUNDS, "model")
_MARKER = "run.key"
_REPLACED = ".replaced"  # names the folder of previous/ that the model will move to, once its successor is whole
_MADE_BY = "made_by"


def run_key(directory: Path) -> str:
    """What tells this run from others in the same directory, or nothing."""
    marker = directory / CHECKPOINT_DIR / _MARKER
    return marker.read_text().strip() if marker.is_file() else ""


def rename_run(directory: Path, old_key: str, key: str) -> None:
    if run_key(directory) == old_key:
        write_lines(directory / CHECKPOINT_DIR / _MARKER, [key])


def finished_run(directory: Path) -> Path:
    """Where the history and checkpoints of the directory's model are: here, unless a new run is under way."""
    note = directory / _REPLACED
    return directory / "previous" / note.read_text().strip() if note.is_file() else directory


def claim(directory: Path, key: str, is_guarded: bool = False) -> None:
    """Mark the checkpoints as those of the run `key`. Another run's are moved away, but its model serves on.

    If `is_guarded`, a method's script may not replace a model that something else trained.
    """
    if run_key(directory) == key:
        return
    script = running_script() or "asrtk train"
    maker = remembered(directory, _MADE_BY)
    if is_guarded and running_script() not in ("", "run.sh") and maker not in (None, script):
        raise UserError(
            f"{script} would replace {directory}, which {maker} trained.", "Rename that directory, and run this again."
        )
    if _matching(directory, (*_PROGRESS, *_RESULTS)):
        (previous := unused_path(directory / "previous")).mkdir(parents=True)
        if _matching(directory, _RESULTS) and not (directory / _REPLACED).exists():
            write_lines(directory / _REPLACED, [previous.name])
        _move(_matching(directory, _PROGRESS), previous)
        log.warning(
            "%s held a run with other settings or data. That goes to %s. A finished model stays until the new one is.",
            *(directory, previous),
        )
    remember(directory, _MADE_BY, script)
    write_lines(directory / CHECKPOINT_DIR / _MARKER, [key])


def retire_old_model(directory: Path, with_dev: bool = False) -> None:
    """Move the model that the finished run replaces, and its results, to the rest of its own run."""
    if (previous := finished_run(directory)) != directory:
        _move(_matching(directory, _RESULTS if with_dev else (*_RESULTS, WITHOUT_DEV)), previous)
        (directory / _REPLACED).unlink()


def _matching(directory: Path, patterns: tuple[str, ...]) -> list[Path]:
    return [path for pattern in patterns for path in directory.glob(pattern)]


def _move(paths: list[Path], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        path.rename(folder / path.name)
