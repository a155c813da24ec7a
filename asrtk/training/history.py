"""The record of a training run: one entry for each dev evaluation."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import write_lines

FORMAT_VERSION = 1
HISTORY_FILE = "history.json"
CHECKPOINT_DIR = "checkpoints"


@dataclass(frozen=True)
class Entry:
    update: int
    epoch: int
    cpu_seconds: float  # so far, over all threads and all resumptions
    train: dict[str, float]  # since the previous entry
    dev: dict[str, float]

    def __str__(self) -> str:
        where = f"update {self.update}, epoch {self.epoch}, {self.cpu_seconds:.0f} CPU s"
        return f"{where} | train {describe(self.train)} | dev {describe(self.dev)}"


def describe(stats: dict[str, float]) -> str:
    return " ".join(f"{name} {value:.3f}" for name, value in stats.items())


def save_history(entries: Sequence[Entry], directory: Path) -> None:
    record = {"format_version": FORMAT_VERSION, "entries": [asdict(entry) for entry in entries]}
    write_lines(directory / HISTORY_FILE, [json.dumps(record, indent=1)])


def load_history(directory: Path) -> list[Entry]:
    path = directory / HISTORY_FILE
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format_version"] == FORMAT_VERSION:
            return [Entry(**entry) for entry in record["entries"]]
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        pass
    raise UserError(f"{path} is missing, or is no record of version {FORMAT_VERSION}.", "Name a trained experiment.")
