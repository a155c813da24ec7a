"""The error rates that each experiment had before its data or settings last changed."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from asrtk.runs.directory import finished_run, run_key
from asrtk.scoring.errors import METRICS, total
from asrtk.scoring.reports import read_counts, references_digest
from asrtk.stored import load_json, save_json

FORMAT_VERSION = 2  # version 1 does not say which references a rate was measured on
_RECORD = "scores.json"


def earlier_scores(exp_dir: Path, decode_dirs: Iterable[Path]) -> dict[Path, dict[str, float]]:
    """Record the present rates in exp_dir/scores.json, and give the last other ones on the same references."""
    runs = _load(exp_dir / _RECORD)
    earlier = {}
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
    save_json(exp_dir / _RECORD, FORMAT_VERSION, {"runs": runs})
    return earlier


def _load(path: Path) -> dict[str, list[dict[str, Any]]]:
    def build(record: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
        for entry in chain.from_iterable(record["runs"].values()):
            entry["rates"] = {metric: float(entry["rates"][metric]) for metric in METRICS}
        return record["runs"]

    return load_json(path, FORMAT_VERSION, build, "Delete it: it holds only the old rates.") if path.exists() else {}
