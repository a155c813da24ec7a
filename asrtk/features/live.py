"""The front end's output for audio that is still arriving, a chunk at a time."""

import numpy as np

from asrtk.features.config import FRAME_MS, WINDOW_MS
from asrtk.features.extract import frame_features
from asrtk.features.frontend import FrontEnd

_SPARE_FRAMES = 3  # of 10 ms before a slice, where its edge would show


class LiveFeatures:
    """A chunk is computed from its own slice of the samples, so the pieces that they came in make no difference."""

    def __init__(self, front_end: FrontEnd, chunk: int, look_ahead: int) -> None:
        self._front_end, self._chunk = front_end, chunk
        self._rows = chunk + max(1, look_ahead)  # with one row more, the last chunk is known to be the last
        self._features, self._splice = front_end.config.features, front_end.config.splice
        self._hop = self._features.sample_rate * FRAME_MS // 1000
        self._spare_rows = -(-(self._splice.left + _SPARE_FRAMES) // self._splice.stride)
        self._samples, self._dropped = np.zeros(0, dtype=np.float32), 0
        self.next_row, self.is_ended = 0, False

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

    def take_chunk(self) -> np.ndarray:
        """The next chunk and its look-ahead, (T, output_dim). There are fewer rows at the end."""
        row_samples = self._splice.stride * self._hop
        outputs = self._front_end(frame_features(self._samples[: self._needed - self._dropped], self._features))
        rows = outputs[self.next_row - self._dropped // row_samples :][: self._rows]
        self.next_row += self._chunk
        kept_from = min(max(0, self.next_row - self._spare_rows), self._received // row_samples) * row_samples
        self._samples, self._dropped = self._samples[kept_from - self._dropped :], kept_from
        return rows

    @property
    def _received(self) -> int:
        return self._dropped + len(self._samples)

    @property
    def _needed(self) -> int:
        """The samples up to the end of the last row's last frame, whose window reaches into the next 10 ms."""
        return ((self.next_row + self._rows - 1) * self._splice.stride + self._splice.right + 2) * self._hop
