"""The end of stage 5's rounds: making the model that is best on dev the experiment's own."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path

from asrtk.features.extractor import WEIGHTS_FILE
from asrtk.files import link_or_copy, write_lines
from asrtk.models.directory import network_files
from asrtk.runs.directory import ROUNDS, TRAIN_REMEDY, USED_CONFIG, claim, retire_old_model
from asrtk.runs.leakage import TRAINED_ON
from asrtk.runs.lineage import LINEAGE
from asrtk.scoring.errors import Metric
from asrtk.stamps import Step

log = logging.getLogger(__name__)


def keep_best(rates: Mapping[Path, float], out_dir: Path, metric: Metric) -> None:
    """Leave the best run's model in out_dir/model, as training would, and a list of the runs with their dev rates."""
    best = min(rates, key=rates.__getitem__)  # of two that tie, the earlier
    lines = [
        f"{os.path.relpath(run, out_dir)} dev {metric.upper()} {rate:.2f}{', kept' if run == best else ''}"
        for run, rate in rates.items()
    ]
    model = best / "model"
    files = [*network_files(model), model / WEIGHTS_FILE, model / TRAINED_ON, model / LINEAGE, best / USED_CONFIG]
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
