"""An index on disk: a folder with a file for each recording, so that it grows and resumes by whole recordings."""

import json
import os
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from asrtk.errors import UserError
from asrtk.files import file_digest
from asrtk.keywords.ranking import MAX_HITS, MIN_SCORE, Hits, search
from asrtk.keywords.recording import FORMAT_VERSION, IndexedRecording
from asrtk.stored import load_arrays, load_json, save_arrays, save_json

_MARKER = "index.json"
_DAMAGED = "Delete that file, and run asrtk index again, which makes only what is missing."
_REMEDY = "Make one with: asrtk index MODEL PATH... INDEX"


@dataclass(frozen=True)
class Origin:
    """What a recording of the index was made from."""

    path: str  # absolute
    state: list[int]  # the file's size and time, by which an unchanged one is known without being read
    digest: str
    model: str  # a digest of the model, its settings and the channel
    transcript: str  # a digest of the person's text

    @property
    def is_unchanged(self) -> bool:
        """A copy has another time, so then its content decides."""
        path = Path(self.path)
        return path.is_file() and (file_state(path) == self.state or file_digest(path) == self.digest)


def file_state(path: Path) -> list[int]:
    return [path.stat().st_size, path.stat().st_mtime_ns]


class Index:
    """For example:

    for hit in Index("archive.index").search("-kuna"):
        print(hit.recording, hit.start, hit.score, hit.text)
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        if not (self.directory / _MARKER).is_file():
            raise UserError(f"There is no index in {directory}.", _REMEDY)
        load_json(self.directory / _MARKER, FORMAT_VERSION, dict, "Delete the index, and make it again.")

    @classmethod
    def create(cls, directory: Path) -> "Index":
        """Open it, or make it if there is nothing in its place."""
        if not (directory / _MARKER).is_file():
            if directory.is_file() or any(directory.glob("[!.]*")):
                raise UserError(f"{directory} exists, and is no index.", "Name the index last, such as archive.index.")
            save_json(directory / _MARKER, FORMAT_VERSION, {})
        return cls(directory)

    def search(self, query: str, min_score: float = MIN_SCORE, max_hits: int = MAX_HITS) -> Hits:
        """Return the hits of a word, a phrase, or a part such as `-kuna`, best first. The first call loads it all."""
        return search(self.recordings, query, min_score, max_hits)

    @cached_property
    def recordings(self) -> list[tuple[str, IndexedRecording]]:
        """Each after its path, in the order of those."""
        return [
            (origin.path, self.read(file)) for file, origin in sorted(self.origins.items(), key=lambda o: o[1].path)
        ]

    @cached_property
    def origins(self) -> dict[Path, Origin]:
        """By the index's own files."""
        files = sorted(self.directory.glob("recordings/[!.]*.npz"))
        return {file: load_arrays(file, FORMAT_VERSION, self._origin, _DAMAGED) for file in files}

    def _origin(self, stored: Mapping[str, np.ndarray]) -> Origin:
        """An archive that was moved or copied along with its index is found from there."""
        origin = Origin(**json.loads(stored["origin"].item()))
        beside = os.path.normpath(self.directory.resolve() / json.loads(stored["path_from_index"].item()))
        return replace(origin, path=beside) if os.path.isfile(beside) else origin

    @staticmethod
    def read(file: Path) -> IndexedRecording:
        return load_arrays(file, FORMAT_VERSION, IndexedRecording.from_arrays, _DAMAGED)

    def write(self, origin: Origin, recording: IndexedRecording, file: Path | None = None) -> Path:
        """Store it in place of `file`, or else in a new one, and return that."""
        file = file or self.directory / "recordings" / f"{uuid.uuid4().hex}.npz"
        texts = {"origin": asdict(origin), "path_from_index": os.path.relpath(origin.path, self.directory.resolve())}
        arrays = {name: np.bytes_(json.dumps(value)) for name, value in texts.items()}
        save_arrays(file, FORMAT_VERSION, arrays | recording.arrays())
        self.origins[file] = origin
        vars(self).pop("recordings", None)
        return file

    def remove(self, file: Path) -> None:
        file.unlink()
        del self.origins[file]
        vars(self).pop("recordings", None)
