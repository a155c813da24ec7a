"""Stage 7: exp/RESULTS.md, a table of every scored experiment."""

import logging
import re
from collections import defaultdict
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.scoring.bootstrap import RESAMPLES, error_rate, paired_difference
from asrtk.scoring.errors import METRICS, Metric
from asrtk.scoring.reports import read_counts
from asrtk.stamps import Step, why_stale
from asrtk.steps.experiment import SCORE_REMEDY
from asrtk.training.history import HISTORY_FILE, load_history

log = logging.getLogger(__name__)


def write_results(exp_dir: Path, metric: Metric, baseline: str) -> list[str]:
    """Write the tables and return their lines. Scores whose model or data has changed since are named, not shown."""
    by_set: dict[str, list[Path]] = defaultdict(list)
    notes = []
    for directory in sorted(exp_dir.glob("*/decode_*")):
        if all((directory / f"{name}_details" / "counts").is_file() for name in METRICS):
            if stale := why_stale(directory / metric):
                notes += ["", _escape(f"{directory} is left out: {stale.cause}")]
            else:
                by_set[directory.name.removeprefix("decode_")].append(directory)
    if not by_set:
        raise UserError(f"{exp_dir} has no up-to-date scores.", SCORE_REMEDY)
    lines = ["# Results", "", f"Error rates in percent, with 95% intervals from {RESAMPLES:,} resamples of utterances."]
    for name, directories in sorted(by_set.items()):
        lines += ["", f"## {_escape(name)}", "", *_table(directories, metric, baseline)]
    lines += notes
    Step("results", exp_dir, SCORE_REMEDY, lines, []).run(lambda scratch: write_lines(scratch / "RESULTS.md", lines))
    return lines


def _table(directories: list[Path], metric: Metric, baseline: str) -> list[str]:
    base = next((directory for directory in directories if directory.parent.name == baseline), directories[0])
    rows = [["Experiment", "WER", "CER", "Updates", "Training, CPU minutes"]]
    if len(directories) > 1:
        rows[0].append(f"{metric.upper()} less that of {_escape(base.parent.name)}, paired")
    for directory in directories:
        rates = (error_rate(read_counts(directory, name)) for name in METRICS)
        row = [_escape(directory.parent.name), *(f"{r.value:.2f} ({r.low:.2f} to {r.high:.2f})" for r in rates)]
        if (directory.parent / HISTORY_FILE).is_file():
            last = load_history(directory.parent)[-1]
            row += [str(last.update), f"{last.cpu_seconds / 60:.1f}"]
        row += [""] * (len(rows[0]) - len(row))
        if directory != base:
            row[-1] = _difference(base, directory, metric)
        rows.append(row)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]


def _difference(base: Path, other: Path, metric: Metric) -> str:
    try:
        change, p_value = paired_difference(read_counts(base, metric), read_counts(other, metric))
    except UserError:
        return "other references"
    return f"{change.value:+.2f} ({change.low:+.2f} to {change.high:+.2f}), p = {p_value:.2g}"


def _escape(text: str) -> str:
    """Users' names stay text in Markdown. An underscore inside a word is no markup."""
    return re.sub(r"[\\`*\[\]<>|&~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
