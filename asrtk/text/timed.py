"""Words and phrases with their times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

DOUBTFUL = 0.5  # a word of lower confidence is more likely wrong than right
_MARGIN_SECONDS = 0.1


@dataclass(frozen=True)
class Word:
    text: str
    start: float  # seconds
    end: float
    confidence: float  # from 0 to 1
    speaker: str = ""
    written: str = ""  # with capitals and punctuation, if the model has learnt them


@dataclass(frozen=True)
class Phrase:
    start: float  # seconds
    end: float
    text: str
    words: Sequence[Word] = ()
    speaker: str = ""

    @property
    def doubtful(self) -> list[Word]:
        return [word for word in self.words if word.confidence < DOUBTFUL]

    @property
    def confidence(self) -> float:
        """The mean of its words', by their letters."""
        letters = sum(len(word.text) for word in self.words)
        return sum(word.confidence * len(word.text) for word in self.words) / max(letters, 1)


def with_margins(phrases: Sequence[Phrase], seconds: float, margin: float = _MARGIN_SECONDS) -> list[Phrase]:
    """Each a little longer, so that it plays whole. None reaches past the middle of the pause to its neighbour."""
    edges = [0.0, *((first.end + second.start) / 2 for first, second in pairwise(phrases)), seconds]
    return [
        replace(phrase, start=max(low, phrase.start - margin), end=min(high, phrase.end + margin))
        for phrase, (low, high) in zip(phrases, pairwise(edges), strict=False)
    ]
