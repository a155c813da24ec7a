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
from asrtk.config import load_stored, save_config, to_tree
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.files import file_digest, whole_file
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import file_state, read_utterances

FORMAT_VERSION = 1
FOLDER = "encoder_frames"
STORE_REMEDY = "Run stage 1 (run.sh --stage 1), which computes the encoder's frames."
_SETTINGS = "store.yaml"
_LEVELS_UP = 4  # as from data/dual/round1/labelled to data


class FrameStore:
    def __init__(self, folder: Path, config: FeatureConfig) -> None:
        self._config, self.directory = config, folder / extractor_digest(config)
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

    def paths(self, data: DataDir, utterances: Sequence[str]) -> dict[str, Path]:
        """Where each one's frames are, or will be. One whose audio is missing has no place."""
        keys: dict[str, str] = {}
        for recording, members in data.by_recording(utterances).items():
            if (file := source_file(source := data.source(recording))) is None:  # only running it tells what it gives
                heard = read_utterances(data, members, self._config.sample_rate)
                keys |= {key: _digest(one.tobytes()) for key, one in heard if isinstance(one, np.ndarray)}
            elif file.is_file():
                command = "" if source == str(file) else source.replace(f"< {shlex.quote(str(file))} |", "|")
                audio = [_file_digest(file, *file_state(source)), command]
                keys |= {key: _digest(json.dumps([*audio, *data.segment(key)[1:]]).encode()) for key in members}
        return {key: self.directory / keys[key][:2] / f"{keys[key]}.frames" for key in utterances if key in keys}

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


def to_bytes(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(T, D) -> each column's lowest value and step (2, D), and the steps above that (T, D)."""
    low = frames.min(axis=0)
    step = np.maximum(frames.max(axis=0) - low, 1e-6) / 255
    return np.stack([low, step]), ((frames - low) / step).round().astype(np.uint8)


def from_bytes(scales: np.ndarray, codes: np.ndarray) -> np.ndarray:
    frames = codes.astype(np.float32)
    frames *= scales[1]
    frames += scales[0]
    return frames


def extractor_digest(config: FeatureConfig) -> str:
    """Of all that decides the frames. Where the weights came from does not."""
    encoder = [config.encoder.layers, config.encoder.digest] if config.encoder else []
    return _digest(json.dumps([to_tree(config.without_encoder, for_key=True), *encoder]).encode())[:16]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@cache
def _file_digest(file: Path, *state: int) -> str:
    return file_digest(file)
