"""The principal components of a frozen encoder's frames, on which the aligner works."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_LEAST_VARIANCE = 1e-4  # of the first component's. One with less is rounding noise, and is not blown up.


@dataclass(frozen=True)
class Projection:
    mean: np.ndarray  # (D,)
    matrix: np.ndarray  # (D, C), to components of unit variance, the largest first

    @classmethod
    def estimate(cls, utterances: Iterable[np.ndarray], components: int) -> "Projection":
        """From frames (T, D). Each value is standardised first, or a few large ones would be the components."""
        frames = np.concatenate([*utterances])
        mean, deviation = frames.mean(axis=0), frames.std(axis=0) + 1e-6
        frames -= mean
        frames /= deviation
        variances, axes = np.linalg.eigh((frames.T @ frames).astype(np.float64) / len(frames))
        variances, axes = variances[::-1][:components], axes[:, ::-1][:, :components]
        scales = np.sqrt(np.maximum(variances, _LEAST_VARIANCE * variances[0]))
        return cls(mean, (axes / scales / deviation[:, None]).astype(np.float32))

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """(T, D) -> (T, C)"""
        return (frames - self.mean) @ self.matrix

    def save(self, path: Path) -> None:
        np.savez(path, mean=self.mean, matrix=self.matrix)

    @classmethod
    def load(cls, path: Path) -> "Projection":
        with np.load(path, allow_pickle=False) as stored:
            return cls(stored["mean"], stored["matrix"])
