"""The end of stage 5's rounds: finding the model that is best on dev, and making it the experiment's own."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from asrtk.features.config import ENCODER_WEIGHTS
from asrtk.files import link_or_copy, write_lines
from asrtk.models.directory import network_files
from asrtk.runs.experiment import ROUNDS, SCORE_REMEDY, TRAIN_REMEDY, USED_CONFIG, claim, retire_old_model
from asrtk.runs.heard import TRAINED_ON
from asrtk.scoring.errors import Metric, total
from asrtk.scoring.reports import read_counts
from asrtk.stamps import Step, require_files

log = logging.getLogger(__name__)


def best_run(runs: Sequence[Path], metric: Metric) -> Path:
    """Of two that tie, the earlier."""
    return min(runs, key=lambda run: _dev_rate(run, metric))


def keep_best(runs: Sequence[Path], out_dir: Path, metric: Metric) -> None:
    """Leave out_dir/model, as training would, and a list of the runs with their rates."""
    best = best_run(runs, metric)
    lines = [
        f"{os.path.relpath(run, out_dir)} dev {metric.upper()} {_dev_rate(run, metric):.2f}{', kept' * (run == best)}"
        for run in runs
    ]
    model = best / "model"
    files = [*network_files(model), model / ENCODER_WEIGHTS, model / TRAINED_ON, best / USED_CONFIG]
    step = Step("train", out_dir, TRAIN_REMEDY, lines, files)

    def build(scratch: Path) -> None:
        claim(out_dir, step.key, is_guarded=True)
        (scratch / "model").mkdir()
        for file in filter(Path.is_file, files):
            link_or_copy(file, scratch / file.relative_to(best))
        write_lines(scratch / ROUNDS, lines)
        retire_old_model(out_dir)

    step.run(build)
    log.info("\n".join(lines))


def _dev_rate(run: Path, metric: Metric) -> float:
    require_files([run / "decode_dev" / metric], SCORE_REMEDY)
    return total(read_counts(run / "decode_dev", metric).values()).rate
