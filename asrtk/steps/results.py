"""Stage 7: exp/RESULTS.md, a table of every scored experiment."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.kaldi.tables import read_table
from asrtk.markup import escape, table
from asrtk.runs.directory import DRAFT_SCORES, DRAFTS, ROUNDS, SCORE_REMEDY, WITHOUT_DEV, finished_run
from asrtk.runs.earlier_scores import earlier_scores
from asrtk.scoring.bootstrap import RESAMPLES, error_rate, paired_difference
from asrtk.scoring.errors import METRICS, Metric
from asrtk.scoring.reports import read_counts, references_digest
from asrtk.stamps import Step, why_stale
from asrtk.training.history import HISTORY_FILE, load_history

log = logging.getLogger(__name__)
_DRAFT_COLUMNS = {
    "wer": "WER",
    "cer": "CER",
    "wer_as_written": "WER as written",
    "breaks_f1": "Breaks, F1",
    "breaks_ratio": "Breaks for each of yours",
    "der": "DER",
}


def write_results(exp_dir: Path, metric: Metric, baselines: Sequence[str]) -> list[str]:
    """Write the tables and return their lines. Scores whose model or data has changed since are named, not shown."""
    by_set: dict[str, list[Path]] = defaultdict(list)
    notes = []
    for directory in sorted(exp_dir.glob("*/decode_*")):
        if all((directory / f"{name}_details" / "counts").is_file() for name in METRICS):
            if stale := why_stale(directory / metric):
                notes += ["", escape(f"{directory} is left out: {stale.cause}")]
            else:
                by_set[directory.name.removeprefix("decode_")].append(directory)
    if not by_set:
        raise UserError(f"{exp_dir} has no up-to-date scores.", SCORE_REMEDY)
    lines = ["# Results", "", f"Error rates in percent, with 95% intervals from {RESAMPLES:,} resamples of utterances."]
    before = earlier_scores(exp_dir, [directory for directories in by_set.values() for directory in directories])
    for name, directories in sorted(by_set.items()):
        lines += ["", f"## {escape(name)}", "", *_table(directories, metric, baselines, before)]
        lines += _drafts_table([one.parent / f"{DRAFTS}{name}" / DRAFT_SCORES for one in directories])
    lines += notes
    Step("results", exp_dir, SCORE_REMEDY, lines, []).run(lambda scratch: write_lines(scratch / "RESULTS.md", lines))
    return lines


def _table(
    directories: list[Path], metric: Metric, baselines: Sequence[str], before: dict[Path, dict[str, float]]
) -> list[str]:
    bases = [one for name in baselines for one in directories if one.parent.name == name] or directories[:1]
    bases = bases if len(directories) > 1 else []
    has_earlier = not before.keys().isdisjoint(directories)
    old_rate = [f"Old {metric.upper()}"] if has_earlier else []
    rows = [["Experiment", "WER", "CER", *old_rate, "Updates", "Training, CPU minutes"]]
    rows[0] += [f"Paired {metric.upper()} difference from {base.parent.name}" for base in bases]
    for directory in directories:
        rates = (error_rate(read_counts(directory, name)) for name in METRICS)
        row = [directory.parent.name, *(f"{r.value:.2f} ({r.low:.2f} to {r.high:.2f})" for r in rates)]
        if has_earlier:
            row.append(f"{before[directory][metric]:.2f}" if directory in before else "")
        row += _cost(directory.parent)
        rows.append(row + ["" if base == directory else _difference(base, directory, metric) for base in bases])
    return table(rows)


def _drafts_table(paths: Sequence[Path]) -> list[str]:
    scores = {path.parents[1].name: read_table(path) for path in paths if path.is_file() and not why_stale(path)}
    rows = [[name, *(own[key] for key in _DRAFT_COLUMNS)] for name, own in scores.items()]
    lines = ["", "Drafts of the uncut recordings:", "", *table([["Experiment", *_DRAFT_COLUMNS.values()], *rows])]
    return lines if rows else []


def _cost(experiment: Path) -> list[str]:
    """Updates and CPU minutes of each run that led to the model: pretraining, rounds, and the run without dev."""
    parts = [experiment / "encoder"]
    for part in (experiment / WITHOUT_DEV, experiment):
        listing = part / ROUNDS
        parts += [part / line.split()[0] for _, line in read_lines(listing)] if listing.is_file() else [part]
    runs = [run for run in map(finished_run, parts) if (run / HISTORY_FILE).is_file()]
    ends = [load_history(run)[-1] for run in runs]
    return [" + ".join(str(end.update) for end in ends), " + ".join(f"{end.cpu_seconds / 60:.1f}" for end in ends)]


def _difference(base: Path, other: Path, metric: Metric) -> str:
    if references_digest(base) != references_digest(other):
        return "other references"
    try:
        change, p_value = paired_difference(read_counts(base, metric), read_counts(other, metric))
    except UserError:
        return "other references"
    return f"{change.value:+.2f} ({change.low:+.2f} to {change.high:+.2f}), p = {p_value:.2g}"
