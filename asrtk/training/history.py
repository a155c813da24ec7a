"""The record of a training run: one entry for each dev evaluation."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from asrtk.stored import load_json, save_json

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
    save_json(directory / HISTORY_FILE, FORMAT_VERSION, {"entries": [asdict(entry) for entry in entries]})


def load_history(directory: Path) -> list[Entry]:
    return load_json(
        directory / HISTORY_FILE,
        FORMAT_VERSION,
        lambda record: [Entry(**entry) for entry in record["entries"]],
        "Name a trained experiment.",
    )
