"""Global mean and variance normalisation, stored as Kaldi's statistics matrix."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from asrtk.features.config import FeatureConfig
from asrtk.kaldi.archives import read_array, write_matrix

_MIN_STD = 1e-2  # a bin above the audio's bandwidth never varies


class Cmvn:
    def __init__(self, stats: np.ndarray) -> None:
        """`stats` (2, D + 1): the sums and the frame count, then the sums of squares."""
        self.stats = stats
        mean, mean_square = stats[:, :-1] / stats[0, -1]
        self.mean = mean.astype(np.float32)
        self.std = np.sqrt(np.maximum(mean_square - mean**2, _MIN_STD**2)).astype(np.float32)

    @classmethod
    def of_encoder_input(cls, features: FeatureConfig) -> "Cmvn":
        """A pretrained encoder has its own scale: Whisper's is (log10(power) + 4) / 4."""
        mean, std = (-4 * math.log(10), 4 * math.log(10)) if features.kind == "whisper" else (0.0, 1.0)
        return cls.fixed(mean, std, features.without_encoder.dim)

    @classmethod
    def estimate(cls, matrices: Iterable[np.ndarray], dim: int) -> "Cmvn":
        stats = np.zeros((2, dim + 1))
        for matrix in matrices:
            frames = matrix.astype(np.float64)
            stats[:, :-1] += frames.sum(axis=0), (frames**2).sum(axis=0)
            stats[0, -1] += len(frames)
        return cls(stats)

    @classmethod
    def fixed(cls, mean: float, std: float, dim: int) -> "Cmvn":
        return cls(np.array([[mean] * dim + [1], [mean**2 + std**2] * dim + [0]], dtype=np.float64))

    @classmethod
    def load(cls, path: Path) -> "Cmvn":
        return cls(read_array(path))

    def save(self, path: Path) -> None:
        write_matrix(path, self.stats)

    def apply(self, feats: np.ndarray) -> np.ndarray:
        centred = feats - self.mean
        centred /= self.std
        return centred

    def undo(self, feats: np.ndarray) -> np.ndarray:
        return feats * self.std + self.mean
