"""The one type for text that has times: a phrase, a word, a token or a phone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

DOUBTFUL = 0.5  # a word of lower confidence is more likely wrong than right
_MARGIN_SECONDS = 0.1


@dataclass(frozen=True, order=True, slots=True)
class TimedLabel:
    """Labels sort by time. For example, `TimedLabel(1.2, 1.75, "ngá", speaker="Ana")`."""

    start: float  # seconds
    end: float
    text: str
    confidence: float = 1.0  # from 0 to 1
    speaker: str = ""
    written: str = ""  # a recognised word with capitals and punctuation, if the model has learnt them
    parts: tuple["TimedLabel", ...] = ()  # the words of a phrase, or the tokens of a word
    doubt_below: float = DOUBTFUL  # the confidence under which a draft marks this word
    break_after: bool | None = field(default=None, compare=False)  # whether this word ends a phrase, if that is known
    phones: tuple["TimedLabel", ...] = ()  # of a word that has been force-aligned
    notes: tuple[tuple[str, str], ...] = ()  # what stood beside a typed line, such as its translation, by tier
    is_checked: bool = False  # whether a person has corrected this phrase of a draft, or vouches for it

    @property
    def words(self) -> tuple["TimedLabel", ...]:
        """The parts of a phrase."""
        return self.parts

    @property
    def is_doubtful(self) -> bool:
        return self.confidence < self.doubt_below

    @property
    def doubtful(self) -> list["TimedLabel"]:
        return [part for part in self.parts if part.is_doubtful]

    def shifted(self, seconds: float) -> "TimedLabel":
        parts = tuple(part.shifted(seconds) for part in self.parts)
        phones = tuple(phone.shifted(seconds) for phone in self.phones)
        return replace(self, start=self.start + seconds, end=self.end + seconds, parts=parts, phones=phones)


def phrase_of(words: Sequence[TimedLabel], text: str | None = None) -> TimedLabel:
    """Join one speaker's words. The confidence is the mean of theirs, weighted by their letters."""
    letters = sum(len(word.text) for word in words)
    confidence = sum(word.confidence * len(word.text) for word in words) / max(letters, 1)
    text = text_of(words) if text is None else text
    return TimedLabel(words[0].start, words[-1].end, text, confidence, words[0].speaker, parts=tuple(words))


def text_of(labels: Iterable[TimedLabel]) -> str:
    return " ".join(label.text for label in labels)


def with_margins(phrases: Sequence[TimedLabel], seconds: float, margin: float = _MARGIN_SECONDS) -> list[TimedLabel]:
    """Lengthen each a little, so that it plays whole. None reaches past the middle of the pause to its neighbour."""
    edges = [0.0, *((first.end + second.start) / 2 for first, second in pairwise(phrases)), seconds]
    return [
        replace(
            phrase,
            start=min(phrase.start, max(low, phrase.start - margin)),
            end=max(min(seconds, phrase.end), min(high, phrase.end + margin)),
        )
        for phrase, (low, high) in zip(phrases, pairwise(edges), strict=False)
    ]
