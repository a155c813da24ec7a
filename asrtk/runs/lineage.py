"""What a model was trained on and how, which tells whether a later run may go on from it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from asrtk.config import to_tree
from asrtk.features.store import audio_identity
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table, write_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.stored import load_json, save_json

FORMAT_VERSION = 1
LINEAGE = "lineage.json"  # in a model directory
_STRETCHES = "utt2stretch"  # in a dump: the digest of each utterance's recording, and its start and end
_MOST_RERUNS = 4  # in a row. Each rounds the weights again, and passes over the old speech again.
_LEAST_KEPT = 0.5  # of an utterance. A correction moves its boundaries by less.

Stretches = dict[str, list[list[float]]]  # by recording


@dataclass(frozen=True)
class Lineage:
    """What a model was trained on, and how."""

    settings: str  # a digest of all but the data
    hours: float
    stretches: Stretches
    reruns: int = 0  # that have gone on from each other since the last fresh start

    @classmethod
    def of(cls, settings: object, hours: float, dump_dirs: Iterable[Path]) -> "Lineage":
        stretches: Stretches = defaultdict(list)
        for table in filter(Path.is_file, (directory / _STRETCHES for directory in dump_dirs)):
            for recording, *times in map(str.split, read_table(table).values()):
                stretches[recording].append([*map(float, times)])
        return cls(_digest(to_tree(settings, for_key=True)), hours, dict(stretches))

    @classmethod
    def load(cls, model_dir: Path) -> "Lineage | None":
        path = model_dir / LINEAGE
        return load_json(path, FORMAT_VERSION, lambda record: cls(**record), "Delete it.") if path.is_file() else None

    def save(self, model_dir: Path) -> None:
        save_json(model_dir / LINEAGE, FORMAT_VERSION, asdict(self), indent=None)

    def after(self, earlier: "Lineage", is_rerun: bool) -> "Lineage":
        """Return that of a run which went on from an earlier one, and so has learnt from its speech too."""
        stretches = dict(earlier.stretches)
        for recording, times in self.stretches.items():
            stretches[recording] = [*map(list, {*map(tuple, times + stretches.get(recording, []))})]
        return replace(self, stretches=stretches, reruns=earlier.reruns + is_rerun)

    def why_not_after(self, earlier: "Lineage") -> str | None:
        """The reason why a rerun must not go on from the model that it replaces, if there is one."""
        if earlier.settings != self.settings:
            return "the settings have changed"
        if earlier.reruns >= _MOST_RERUNS:
            return f"the last {_MOST_RERUNS} runs have gone on from each other"
        if not earlier.stretches or not self._holds(earlier.stretches):
            # It may be held out now, or its speaker may have withdrawn it.
            return "it has learnt from speech that is no longer in the training set"
        return None

    def _holds(self, stretches: Stretches) -> bool:
        return all(
            sum(max(0.0, min(end, last) - max(start, first)) for first, last in self.stretches.get(recording, ()))
            >= _LEAST_KEPT * (end - start)
            for recording, times in stretches.items()
            for start, end in times
        )


def describe_stretches(data: DataDir, dump_dir: Path) -> None:
    """Name each utterance by its audio, as ids change when a transcript is corrected."""
    if "wav.scp" not in data.tables:
        return
    rows = {}
    for key, seconds in utterance_seconds(data).items():
        recording, start, _ = data.segment(key)
        source = data.source(recording)
        rows[key] = f"{_digest(audio_identity(source) or source)} {start:.2f} {start + seconds:.2f}"
    write_table(dump_dir / _STRETCHES, rows)


def _digest(tree: object) -> str:
    return hashlib.sha256(json.dumps(tree).encode()).hexdigest()[:16]
