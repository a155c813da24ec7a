"""The front end's output for audio that is still arriving, a chunk at a time."""

import math

import numpy as np

from asrtk.features.config import HOP_MS, WINDOW_MS
from asrtk.features.extract import frame_features
from asrtk.features.frontend import FrontEnd
from asrtk.features.level import levelled, running_level

_SPARE_FRAMES = 3  # of 10 ms before a slice, where its edge would show


class LiveFeatures:
    """A chunk is computed from its own slice of the samples, so the pieces that they came in make no difference."""

    def __init__(self, front_end: FrontEnd, chunk: int, look_ahead: int) -> None:
        self._front_end = front_end
        self._chunk = chunk
        self._rows = chunk + max(1, look_ahead)  # with one row more, the last chunk is known to be the last
        self._features = front_end.features
        self._splice = front_end.config.splice
        self._hop = self._features.sample_rate * HOP_MS // 1000
        self._spare_rows = -(-(self._splice.left + _SPARE_FRAMES) // self._splice.stride)
        self._samples = np.zeros(0, dtype=np.float32)
        self._dropped = 0
        self._given = 0
        self.next_row, self.is_ended = 0, False
        self._level = -math.inf  # the running level before the first frame that the slice's edge does not spoil

    @property
    def seconds(self) -> float:
        return self._received / self._features.sample_rate

    @property
    def frames(self) -> int:
        """Of 10 ms, if the audio ended here."""
        return (self._received + self._hop // 2) // self._hop

    @property
    def has_chunk(self) -> bool:
        if not self.is_ended:
            return self._received >= self._needed
        return self.seconds * 1000 >= WINDOW_MS and self.frames > self.next_row * self._splice.stride

    def add(self, samples: np.ndarray) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def new_samples(self) -> np.ndarray:
        """Those of the next chunk and its look-ahead that no earlier call has given, (N,)."""
        samples = self._samples[self._given - self._dropped : self._needed - self._dropped]
        self._given += len(samples)
        return samples

    def take_chunk(self) -> np.ndarray:
        """The next chunk and its look-ahead, (T, output_dim). There are fewer rows at the end."""
        row_samples = self._splice.stride * self._hop
        feats = frame_features(self._samples[: self._needed - self._dropped], self._features)
        first_row = self.next_row - self._dropped // row_samples
        self.next_row += self._chunk
        kept_from = min(max(0, self.next_row - self._spare_rows), self._received // row_samples) * row_samples
        if self._front_end.config.running_level:
            self._level_in_place(feats, (kept_from - self._dropped) // self._hop)
        rows = self._front_end.after_levelling(feats)[first_row:][: self._rows]
        self._samples = self._samples[kept_from - self._dropped :]
        self._dropped = kept_from
        return rows

    def _level_in_place(self, feats: np.ndarray, next_slice: int) -> None:
        """Level a slice's frames (T, D), and carry the level over to the slice that starts at frame `next_slice`."""
        spoilt = _SPARE_FRAMES if self._dropped else 0
        levels = running_level(feats[spoilt:], self._features, self._level)
        feats[spoilt:] = levelled(feats[spoilt:], levels, self._features)
        if next_slice:
            self._level = levels[: next_slice + _SPARE_FRAMES - spoilt][-1]

    @property
    def _received(self) -> int:
        return self._dropped + len(self._samples)

    @property
    def _needed(self) -> int:
        """The samples up to the end of the last row's last frame, whose window reaches into the next 10 ms."""
        return ((self.next_row + self._rows - 1) * self._splice.stride + self._splice.right + 2) * self._hop
