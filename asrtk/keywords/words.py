"""The words of a recording, as one string and a few arrays, in which an archive is searched quickly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrtk.text.timed import TimedLabel

_CONTEXT_WORDS, _CONTEXT_SECONDS = 6, 4.0  # on each side of a hit


@dataclass(frozen=True)
class TimedWords:
    text: str  # in normal form, with a space on each side of every word
    times: np.ndarray  # (N, 2) seconds
    confidences: np.ndarray  # (N,)

    @classmethod
    def of(cls, words: Sequence[TimedLabel]) -> "TimedWords":
        times = np.array([[word.start, word.end] for word in words], dtype=np.float64).reshape(-1, 2)
        confidences = np.array([word.confidence for word in words], dtype=np.float32)
        return cls(" " + "".join(f"{word.text} " for word in words), times, confidences)

    def labels(self, first: int = 0, end: int | None = None) -> list[TimedLabel]:
        texts = self.text[self._starts[first] : None if end is None else self._starts[end]].split()
        return [
            TimedLabel(start, stop, text)
            for (start, stop), text in zip(self.times[first:end].tolist(), texts, strict=True)
        ]

    @cached_property
    def _starts(self) -> np.ndarray:
        """(N + 1,) each word's place in the text, and then the text's length."""
        codes = np.frombuffer(self.text.encode("utf-32-le", "surrogatepass"), dtype=np.uint32)
        return np.flatnonzero(codes == ord(" ")) + 1

    def words_at(self, places: np.ndarray) -> np.ndarray:
        """Characters [first, end) (M, 2) -> the numbers of the first and the last word that they lie in (M, 2)."""
        return np.searchsorted(self._starts, places - [0, 1], side="right") - 1

    def times_of(self, places: np.ndarray) -> np.ndarray:
        """Characters [first, end) (M, 2) -> their seconds (M, 2). A word's letters share its time."""
        words = self.words_at(places)
        shares = (places - self._starts[words]) / (self._starts[words + 1] - self._starts[words] - 1)
        return self.times[words, 0] + shares * (self.times[words, 1] - self.times[words, 0])

    def words_during(self, spans: np.ndarray) -> np.ndarray:
        """Seconds (M, 2) -> the numbers [first, end) of the words that they reach into (M, 2)."""
        inset = np.minimum(0.06, (spans[:, 1] - spans[:, 0]) / 2)
        first = np.searchsorted(self.times[:, 1], spans[:, 0] + inset, side="right")
        end = np.searchsorted(self.times[:, 0], spans[:, 1] - inset, side="right")
        return np.stack([first, np.maximum(first, end)], axis=1)

    def context(self, first: int, end: int, span: Sequence[float]) -> tuple[str, str, str]:
        """Return the words before those [first, end), those themselves, and the words after them."""

        def is_near(number: int) -> bool:
            return (
                0 <= number < len(self.times)
                and span[0] - _CONTEXT_SECONDS < self.times[number, 1] < span[1] + _CONTEXT_SECONDS
            )

        low = first
        while first - low < _CONTEXT_WORDS and is_near(low - 1):
            low -= 1
        high = end
        while high - end < _CONTEXT_WORDS and is_near(high):
            high += 1
        a, b, c, d = self._starts[[low, first, end, high]]
        return self.text[a:b].strip(), self.text[b:c].strip(), self.text[c:d].strip()

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return {
            f"{prefix}_text": np.frombuffer(self.text.encode(errors="surrogatepass"), dtype=np.uint8),
            f"{prefix}_times_ms": (1000 * self.times).round().astype(np.int32),
            f"{prefix}_confidences": self.confidences.astype(np.float16),
        }

    @classmethod
    def from_arrays(cls, stored: Mapping[str, np.ndarray], prefix: str) -> "TimedWords":
        text = stored[f"{prefix}_text"].tobytes().decode(errors="surrogatepass")
        words = cls(text, stored[f"{prefix}_times_ms"] / 1000, stored[f"{prefix}_confidences"].astype(np.float32))
        if not words.times.shape == (len(words._starts) - 1, 2) == (*words.confidences.shape, 2):
            raise ValueError("the words and their times differ in number")
        return words
