"""The cells of a batch of RNN-T lattices, as flat arrays.

Cell (t, u) is frame t after u labels. Each label has a window of frames in which it may be emitted, and only the
cells that such paths touch are listed. Windows that cover every frame give the full lattice.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


def aligned_frames(spans_ms: np.ndarray, frame_ms: float) -> np.ndarray:
    """Spans (U, 2) in ms -> the frames [start, end) that lie in each, (U, 2). A short span may have none."""
    return np.ceil(spans_ms / frame_ms - 1e-6).astype(np.int64)


def band_windows(spans_ms: np.ndarray, frames: int, frame_ms: float, left_ms: float, right_ms: float) -> np.ndarray:
    """The first and last frame (U, 2) at which each label may be emitted. No window is empty."""
    start, end = aligned_frames(spans_ms + np.array([-left_ms, right_ms]), frame_ms).T
    return np.stack([start, np.maximum(start, end - 1)], axis=1).clip(0, frames - 1)


def full_windows(labels: int, frames: int) -> np.ndarray:
    return np.tile([0, frames - 1], (labels, 1))


@dataclass(frozen=True)
class Lattice:
    """N cells in C columns. A column holds one utterance's cells for one u, in the order of their frames."""

    utterance_starts: np.ndarray  # (B + 1,) each utterance's slice of the columns
    column_starts: np.ndarray  # (C + 1,) each column's slice of the cells
    utterance: np.ndarray  # (N,)
    frame: np.ndarray  # (N,)
    position: np.ndarray  # (N,) u

    @classmethod
    def within(cls, windows: Sequence[np.ndarray], frames: Sequence[int]) -> "Lattice":
        """From each utterance's windows (U, 2) and number of frames."""
        # Labels keep their order, so a window also bounds those after it and before it.
        first = np.concatenate([np.maximum.accumulate(np.append(0, w[:, 0])) for w in windows])
        ends = [np.append(w[:, 1], length - 1) for w, length in zip(windows, frames, strict=True)]
        last = np.concatenate([np.minimum.accumulate(end[::-1])[::-1] for end in ends])
        if (first > last).any():
            raise ValueError("no path fits the windows: one is empty, or they are out of order")
        widths = np.array([len(w) + 1 for w in windows])
        heights = last - first + 1
        utterance_starts, column_starts = np.append(0, widths.cumsum()), np.append(0, heights.cumsum())
        return cls(
            utterance_starts,
            column_starts,
            utterance=np.arange(len(windows)).repeat(widths).repeat(heights),
            frame=np.arange(column_starts[-1]) + (first - column_starts[:-1]).repeat(heights),
            position=(np.arange(len(heights)) - utterance_starts[:-1].repeat(widths)).repeat(heights),
        )

    def cells_in(self, ranges: Sequence[np.ndarray]) -> np.ndarray:
        """Whether each cell's frame (N,) is in the range [start, end) of its next label. `ranges` are (U, 2) each."""
        by_column = np.concatenate([np.vstack([labels, [0, 0]]) for labels in ranges])
        start, end = by_column.repeat(np.diff(self.column_starts), axis=0).T
        return (start <= self.frame) & (self.frame < end)
