"""Recordings of any length, as excerpts that a model can take."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.audio.pauses import Excerpt, cut_at_pauses, speech_in
from asrtk.audio.sources import source_blocks
from asrtk.errors import AudioError
from asrtk.features.config import require_signal
from asrtk.features.store import FrameStore

_SHORTEST_EXCERPT, _LONGEST_EXCERPT = 1.5, 25.0  # seconds
_UNCUT = 2  # a recording up to this many excerpts long is taken whole, as decode would take it


class Recording:
    """Audio that is read once, as it is needed. `seconds` is how much has been read."""

    def __init__(
        self,
        name: str,
        blocks: Iterable[np.ndarray],
        sample_rate: int,
        is_speech: bool = False,
        source: str = "",
        span: tuple[float, float] = (0.0, math.inf),
    ) -> None:
        """`is_speech` says that a person has marked all of it as speech, which no detector may overrule.

        `source` and `span` say where it lies, as wav.scp and segments would, so that stored frames can be found.
        """
        self.name = name
        self.seconds = 0.0
        self.error: AudioError | None = None  # why recognition could not read it to the end
        self.listeners: list[Callable[[np.ndarray], None]] = []  # get each block as it is read
        self._blocks = iter(blocks)
        self._samples_read = 0
        self._sample_rate = sample_rate
        self._is_speech = is_speech
        self.is_counted = is_speech  # in the progress, as a part of another recording, or at an earlier reading
        self._source = source
        self._span = span

    @classmethod
    def of_source(cls, source: str, sample_rate: int) -> "Recording":
        """From an entry of a wav.scp."""
        return cls(source, source_blocks(source, sample_rate), sample_rate, source=source)

    def places_of(self, excerpt: Excerpt, store: FrameStore) -> list[Path]:
        """Return where a recipe may have stored the frames of just that stretch of the file."""
        seconds = len(excerpt.samples) / self._sample_rate
        start = self._span[0] + excerpt.start
        spans = [self._span] if seconds == self.seconds else []
        spans.append((start, start + seconds))
        places = (store.place_of(self._source, round(first, 3), round(last, 3)) for first, last in spans)
        return [*filter(None, places)] if self._source else []

    def excerpts(self, usual_seconds: float, detector: Path | None) -> Iterator[Excerpt]:
        """`usual_seconds` is how long the model's training utterances were, as it does best on such lengths."""
        most = min(max(usual_seconds, _SHORTEST_EXCERPT), _LONGEST_EXCERPT)
        blocks = self._read()
        head = []
        detector = None if self._is_speech else detector
        for block in blocks:
            head.append(block)
            if self.seconds > _UNCUT * most:
                yield from cut_at_pauses(chain(head, blocks), self._sample_rate, most, detector)
                return
        samples = np.concatenate([np.zeros(0, dtype=np.float32), *head])
        require_signal(samples, self._sample_rate, self.name)
        yield from speech_in(samples, self._sample_rate, detector) if detector else [Excerpt(0.0, samples)]

    def stretches(self, spans: Sequence[tuple[float, float]], is_speech: bool = True) -> Iterator["Recording"]:
        """One for each (start, end) in seconds, which must be in the order of their starts."""
        held = np.zeros(0, dtype=np.float32)
        offset = 0
        blocks = self._read()
        for start, end in spans:
            first, last = (max(0, round(time * self._sample_rate)) for time in (start, end))
            while offset + len(held) < last and (block := next(blocks, None)) is not None:
                passed = min(len(held), first - offset)
                held = np.concatenate([held[passed:], block])
                offset += passed
            samples = held[first - offset : max(first, last) - offset]
            name = f"{self.name} at {start:g} s"
            stretch = Recording(name, [samples], self._sample_rate, is_speech, self._source, (start, end))
            stretch.is_counted = True
            yield stretch

    def samples(self) -> np.ndarray:
        """Read all of it, (N,)."""
        return np.concatenate([np.zeros(0, dtype=np.float32), *self._read()])

    def skip_the_rest(self) -> None:
        """After this, `seconds` is its whole length."""
        for _ in self._read():
            pass

    def _read(self) -> Iterator[np.ndarray]:
        for block in self._blocks:
            self._samples_read += len(block)
            if not self.is_counted:
                progress.advance(self._samples_read // self._sample_rate - int(self.seconds))
            self.seconds = self._samples_read / self._sample_rate
            for listener in self.listeners:
                listener(block)
            yield block
