"""The error rates that each experiment had before its data or settings last changed."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.scoring.errors import METRICS, total
from asrtk.scoring.reports import read_counts
from asrtk.steps.experiment import run_key

FORMAT_VERSION = 1
_RECORD = "scores.json"


def earlier_scores(exp_dir: Path, decode_dirs: Iterable[Path]) -> dict[Path, dict[str, float]]:
    """Record the present rates in exp_dir/scores.json, and give the last other ones, by metric, where there are any."""
    runs, earlier = _load(exp_dir / _RECORD), {}
    for directory in decode_dirs:
        rates = {metric: total(read_counts(directory, metric).values()).rate for metric in METRICS}
        entries = runs.setdefault(directory.relative_to(exp_dir).as_posix(), [])
        if entries[-1:] != [entry := {"run": run_key(directory.parent), "rates": rates}]:
            entries.append(entry)
        if len(entries) > 1:
            earlier[directory] = entries[-2]["rates"]
    write_lines(exp_dir / _RECORD, [json.dumps({"format_version": FORMAT_VERSION, "runs": runs}, indent=1)])
    return earlier


def _load(path: Path) -> dict[str, list[dict[str, Any]]]:
    if not path.exists():
        return {}
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        rates = (entry["rates"][m] for entries in record["runs"].values() for entry in entries for m in METRICS)
        if record["format_version"] == FORMAT_VERSION and all(isinstance(rate, float) for rate in rates):
            return dict(record["runs"])
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise UserError(f"{path} is no record of version {FORMAT_VERSION}.", "Delete it: it holds only the old rates.")
