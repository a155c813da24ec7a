"""The error rates that each experiment had before its data or settings last changed."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.runs.experiment import finished_run, run_key
from asrtk.scoring.errors import METRICS, total
from asrtk.scoring.reports import read_counts, references_digest

FORMAT_VERSION = 2  # version 1 does not say which references a rate was measured on
_RECORD = "scores.json"


def earlier_scores(exp_dir: Path, decode_dirs: Iterable[Path]) -> dict[Path, dict[str, float]]:
    """Record the present rates in exp_dir/scores.json, and give the last other ones on the same references."""
    runs, earlier = _load(exp_dir / _RECORD), {}
    for directory in decode_dirs:
        rates = {metric: total(read_counts(directory, metric).values()).rate for metric in METRICS}
        entries = runs.setdefault(directory.relative_to(exp_dir).as_posix(), [])
        entry = {"run": run_key(finished_run(directory.parent)), "rates": rates}
        references = references_digest(directory)
        if entries[-1:] == [entry]:  # these same scores, as version 1 recorded them
            entries.pop()
        if entries[-1:] != [entry := entry | {"references": references}]:
            entries.append(entry)
        if comparable := [old for old in entries[:-1] if old.get("references") == references]:
            earlier[directory] = comparable[-1]["rates"]
    write_lines(exp_dir / _RECORD, [json.dumps({"format_version": FORMAT_VERSION, "runs": runs}, indent=1)])
    return earlier


def _load(path: Path) -> dict[str, list[dict[str, Any]]]:
    if not path.exists():
        return {}
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        rates = (entry["rates"][m] for entries in record["runs"].values() for entry in entries for m in METRICS)
        if record["format_version"] in (1, FORMAT_VERSION) and all(isinstance(rate, float) for rate in rates):
            return dict(record["runs"])
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise UserError(
        f"{path} is no record of version {FORMAT_VERSION} or earlier.", "Delete it: it holds only the old rates."
    )
