"""What passes along the one pipeline of recognition: an `Utterance` goes in, and a `Segment` comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from asrtk.inference.hypothesis import Hypothesis
from asrtk.search.scorer import EncoderOutput
from asrtk.text.timed import TimedLabel

Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True)
class Utterance:
    """A stretch of speech, as the extractor's frames."""

    key: str  # its id in a data directory, or the name of its recording
    frames: np.ndarray  # (T, D)
    start: float = 0.0  # seconds into its recording
    samples: np.ndarray | None = None  # (N,), if it was read from audio
    speaker_frames: np.ndarray | None = None  # (T, S), if diarisation asked for them


@dataclass(frozen=True)
class Segment:
    """A recognised utterance. The times in `nbest` count from its start, and those of `words` from the recording's."""

    utterance: Utterance
    seconds: float
    encoded: EncoderOutput
    nbest: Sequence[Hypothesis] = ()  # best first; empty until it has been searched
    likeness: np.ndarray | None = None  # (N,) how like the model's language each of the best's words is

    @property
    def key(self) -> str:
        return self.utterance.key

    @property
    def start(self) -> float:
        return self.utterance.start

    @property
    def end(self) -> float:
        return self.start + self.seconds

    @property
    def best(self) -> Hypothesis:
        return self.nbest[0]

    @property
    def text(self) -> str:
        return self.best.text

    @property
    def words(self) -> list[TimedLabel]:
        return [word.shifted(self.start) for word in self.best.words]


class Builder(Protocol[Result]):
    """Makes one result of a recording's segments, which come in order."""

    def add(self, segment: Segment) -> None: ...

    def finish(self, seconds: float) -> Result: ...
