"""An experiment's directory, exp/<tag>: the names in it, and whose run it holds."""

import logging
from pathlib import Path

from asrtk.files import unused_path, write_lines
from asrtk.training.history import CHECKPOINT_DIR, HISTORY_FILE

log = logging.getLogger(__name__)

TRAIN_REMEDY = "Run stage 5 (run.sh --stage 5), which trains the model."
DECODE_REMEDY = "Run stage 6 (run.sh --stage 6), which decodes the test sets."
SCORE_REMEDY = "Run stage 7 (run.sh --stage 7), which scores them."
USED_CONFIG = "config.yaml"
_PRODUCTS = ("model", CHECKPOINT_DIR, "decode_*", USED_CONFIG, HISTORY_FILE, "train.log", "skipped_*", "by_chunk.md")
_MARKER = "run.key"
_PLOTS = ("loss.png", "lattice.png", "attention.png", "weights.png", "spectrogram.png")


def run_key(directory: Path) -> str:
    """What tells this run from others in the same directory, or nothing."""
    marker = directory / CHECKPOINT_DIR / _MARKER
    return marker.read_text().strip() if marker.is_file() else ""


def claim(directory: Path, key: str) -> None:
    """Mark the checkpoints as those of the run `key`, first moving away whatever another run left."""
    if run_key(directory) == key:
        return
    if leftovers := [path for pattern in (*_PRODUCTS, *_PLOTS) for path in directory.glob(pattern)]:
        previous = unused_path(directory / "previous")
        previous.mkdir(parents=True)
        for path in leftovers:
            path.rename(previous / path.name)
        log.warning("%s held a run with other settings or data. That is now in %s.", directory, previous)
    write_lines(directory / CHECKPOINT_DIR / _MARKER, [key])
