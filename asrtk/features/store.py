"""The store of a frozen encoder's frames: a file for each utterance, named by its audio, at a byte for each value.

No id, transcript or data directory is in the name. So correcting, renaming or adding anything recomputes nothing else.
"""

import hashlib
import json
import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from asrtk.audio.sources import source_file
from asrtk.config import load_stored, save_config
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.rounding import from_bytes, to_bytes
from asrtk.files import file_digest, whole_file
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import file_state, read_utterances

FORMAT_VERSION = 1
FOLDER = "encoder_frames"
STORE_REMEDY = "Run stage 1 (run.sh --stage 1), which computes the encoder's frames."
_SETTINGS = "store.yaml"
_LEVELS_UP = 4  # as from data/dual/round1/labelled to data


class FrameStore:
    def __init__(self, folder: Path, config: FeatureConfig, fills: bool = False) -> None:
        """With `fills`, recognition adds the excerpts that it encodes, as a recipe will need them again."""
        self.fills = fills
        self._config = config
        self.directory = folder / Extractor(config).id
        self.precision_record = folder / "precision"
        if (self.directory / _SETTINGS).is_file():
            load_stored(FeatureConfig, self.directory / _SETTINGS, FORMAT_VERSION)

    @classmethod
    def near(cls, data_dir: Path, config: FeatureConfig, create: bool) -> "FrameStore | None":
        """The nearest one above a data directory. With `create`, a new one lies beside it."""
        folders = [parent / FOLDER for parent in data_dir.resolve().parents[:_LEVELS_UP]]
        if create and not any(map(Path.is_dir, folders)):
            folders[0].mkdir(exist_ok=True)
        return next((cls(folder, config) for folder in folders if folder.is_dir()), None)

    @classmethod
    def of_model(cls, model_dir: Path, config: FeatureConfig, fills: bool = False) -> "FrameStore | None":
        """The store of the recipe that a model lies in."""
        folders = (parent / "data" / FOLDER for parent in model_dir.resolve().parents[:_LEVELS_UP])
        return next((cls(folder, config, fills) for folder in folders if config.encoder and folder.is_dir()), None)

    def paths(self, data: DataDir, utterances: Sequence[str]) -> dict[str, Path]:
        """Where each one's frames are, or will be. One whose audio is missing has no place."""
        paths: dict[str, Path] = {}
        for recording, members in data.by_recording(utterances).items():
            source = data.source(recording)
            if source_file(source) is None:  # only running a command tells what it gives
                for key, samples in read_utterances(data, members, self._config.sample_rate):
                    if isinstance(samples, np.ndarray):
                        paths[key] = self._named_after(samples.tobytes())
            elif audio := audio_identity(source):
                paths |= {key: self._path(audio, *data.segment(key)[1:]) for key in members}
        return {key: paths[key] for key in utterances if key in paths}

    def place_of(self, source: str, start: float, end: float) -> Path | None:
        """Return where the frames of just that stretch of a file are, or would be."""
        audio = audio_identity(source)
        return self._path(audio, start, end) if audio else None

    def _path(self, audio: list[str], start: float, end: float) -> Path:
        return self._named_after(json.dumps([*audio, start, end]).encode())

    def _named_after(self, content: bytes) -> Path:
        name = hashlib.sha256(content).hexdigest()[:32]
        return self.directory / name[:2] / f"{name}.frames"

    def telephone_paths(self, data: DataDir, share: float) -> dict[str, Path]:
        """Those of the copies through 8 kHz, for a share of the utterances that is drawn by their audio."""
        paths = FrameStore(self.directory.parent, replace(self._config, telephone=True)).paths(data, data.utterances)
        return {key: path for key, path in paths.items() if int(path.stem[:4], 16) < share * 16**4}

    def write(self, path: Path, frames: np.ndarray) -> None:
        if not (self.directory / _SETTINGS).is_file():
            save_config(self._config, self.directory / _SETTINGS, FORMAT_VERSION)
        with whole_file(path) as scratch, open(scratch, "wb") as stream:
            for array in to_bytes(frames):
                np.save(stream, array)


def read_frames(path: Path) -> np.ndarray:
    """(T, D)"""
    try:
        with open(path, "rb") as stream:
            return from_bytes(np.load(stream), np.load(stream))
    except FileNotFoundError:
        raise UserError(f"{path} does not exist.", STORE_REMEDY) from None
    except (EOFError, ValueError):
        raise UserError(f"{path} is damaged.", f"Delete it. {STORE_REMEDY}") from None


def audio_identity(source: str) -> list[str] | None:
    """The digest of its file, and what is done to that, such as taking a channel."""
    file = source_file(source)
    if file is None or not file.is_file():
        return None
    command = "" if source == str(file) else source.replace(f"< {shlex.quote(str(file))} |", "|")
    return [_file_digest(file, *file_state(source)), command]


@cache
def _file_digest(file: Path, *state: int) -> str:
    return file_digest(file)
