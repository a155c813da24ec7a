"""Recordings of any length, as excerpts that a model can take, and the joining of their hypotheses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.audio.pauses import Excerpt, cut_at_pauses, speech_in
from asrtk.features.config import require_signal
from asrtk.inference.hypothesis import Hypothesis

_SHORTEST_EXCERPT, _LONGEST_EXCERPT = 1.5, 25.0  # seconds
_UNCUT = 2  # a recording up to this many excerpts long is taken whole, as decode would take it


class Recording:
    """Audio that is read once, as it is needed. `seconds` is how much has been read."""

    def __init__(self, name: str, blocks: Iterable[np.ndarray], sample_rate: int, is_speech: bool = False) -> None:
        """`is_speech` says that a person has marked all of it as speech, which no detector may overrule."""
        self.name, self.seconds, self._blocks, self._sample_rate = name, 0.0, blocks, sample_rate
        self._is_speech = is_speech

    def excerpts(self, usual_seconds: float, detector: Path | None) -> Iterator[Excerpt]:
        """`usual_seconds` is how long the model's training utterances were, as it does best on such lengths."""
        most, blocks, head = min(max(usual_seconds, _SHORTEST_EXCERPT), _LONGEST_EXCERPT), self._read(), []
        detector = None if self._is_speech else detector
        for block in blocks:
            head.append(block)
            if self.seconds > _UNCUT * most:
                yield from cut_at_pauses(chain(head, blocks), self._sample_rate, most, detector)
                return
        samples = np.concatenate([np.zeros(0, dtype=np.float32), *head])
        require_signal(samples, self._sample_rate, self.name)
        yield from speech_in(samples, self._sample_rate, detector) if detector else [Excerpt(0.0, samples)]

    def stretches(self, spans: Sequence[tuple[float, float]]) -> Iterator["Recording"]:
        """One for each (start, end) in seconds, which must be in the order of their starts."""
        held, offset, blocks = np.zeros(0, dtype=np.float32), 0, self._read()
        for start, end in spans:
            first, last = (max(0, round(time * self._sample_rate)) for time in (start, end))
            while offset + len(held) < last and (block := next(blocks, None)) is not None:
                passed = min(len(held), first - offset)
                held, offset = np.concatenate([held[passed:], block]), offset + passed
            samples = held[first - offset : max(first, last) - offset]
            yield Recording(f"{self.name} at {start:g} s", [samples], self._sample_rate, is_speech=True)

    def _read(self) -> Iterator[np.ndarray]:
        count = 0
        for block in self._blocks:
            count += len(block)
            if not self._is_speech:  # else it is part of a recording that has been counted
                progress.advance(count // self._sample_rate - int(self.seconds))
            self.seconds = count / self._sample_rate
            yield block


def joined(parts: Sequence[tuple[float, Hypothesis]], seconds: float) -> Hypothesis:
    """From each excerpt's start and hypothesis."""
    words = [
        replace(word, start=min(seconds, start + word.start), end=min(seconds, start + word.end))
        for start, part in parts
        for word in part.words
    ]
    tokens = [token for _, part in parts for token in part.tokens]
    return Hypothesis(" ".join(word.text for word in words), tokens, words, sum(p.score for _, p in parts), seconds)
