"""Splicing and downsampling of frames."""

from dataclasses import dataclass

import numpy as np

from asrtk.errors import require


@dataclass(frozen=True)
class SpliceConfig:
    left: int = 3
    right: int = 1
    stride: int = 3

    def __post_init__(self) -> None:
        require(0 <= self.left <= 50 and 0 <= self.right <= 50, "left and right must be from 0 to 50.")
        require(1 <= self.stride <= 20, "stride must be from 1 to 20.")

    @property
    def width(self) -> int:
        return self.left + 1 + self.right


NO_SPLICING = SpliceConfig(0, 0, 1)
PAIRS = SpliceConfig(0, 1, 2)


def splice(feats: np.ndarray, config: SpliceConfig) -> np.ndarray:
    """(T, D) -> (ceil(T / stride), width * D): frames 0, stride, ... with their neighbours, zeros past the edges."""
    if not config.left and config.width == config.stride and not len(feats) % config.stride:
        return feats.reshape(-1, config.width * feats.shape[1])  # no copy, which counts on an encoder's wide frames
    padded = np.pad(feats, ((config.left, config.right), (0, 0)))
    rows = np.arange(0, len(feats), config.stride)[:, None] + np.arange(config.width)
    return padded[rows].reshape(len(rows), -1)


def unsplice(spliced: np.ndarray, times: np.ndarray, config: SpliceConfig) -> np.ndarray:
    """Undo `splice`, giving the frames at `times`, (N, D). One that it dropped is filled with the last that it kept."""
    rows = np.minimum((times + config.left) // config.stride, len(spliced) - 1)
    offsets = np.minimum(times - rows * config.stride, config.right) + config.left
    return spliced.reshape(len(spliced), config.width, -1)[rows, offsets]
