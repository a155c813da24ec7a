"""What every recogniser returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from asrtk.scoring.calibration import calibrated
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.text.timed import TimedLabel, text_of
from asrtk.text.tokens import Tokenizer


@dataclass(frozen=True)
class Hypothesis:
    text: str
    tokens: list[str]
    words: list[TimedLabel]
    score: float  # log probability
    seconds: float = 0.0  # of the audio
    turns: Sequence[TimedLabel] = ()  # who speaks when, if that was found from the sound
    overlaps: Sequence[TimedLabel] = ()  # a label for each speaker, wherever two speak at once

    @property
    def written(self) -> str:
        """The text with capitals and punctuation, if the model has learnt them."""
        return " ".join(word.written or word.text for word in self.words)


def to_hypothesis(
    result: SearchResult,
    tokenizer: Tokenizer,
    frame_ms: float,
    token_ms: Sequence[float],
    seconds: float,
) -> Hypothesis:
    """A word starts with its first emission. Its last token lasts as the model tells, or else as it usually does."""
    tokens = [emission.token for emission in result.emissions]
    words = []
    limit = seconds  # words never overlap, nor pass the end of the audio
    for text, positions in reversed(tokenizer.group_words(tokens)):
        emissions = [result.emissions[position] for position in positions]
        last = emissions[-1]
        end_ms = last.end * frame_ms or last.frame * frame_ms + max(frame_ms, token_ms[last.token])
        end = min(limit, end_ms / 1000)
        starts = [min(end, emission.frame * frame_ms / 1000) for emission in emissions]
        parts = tuple(
            TimedLabel(start, max(start, following), tokenizer.tokens[emission.token], emission.confidence)
            for emission, start, following in zip(emissions, starts, [*starts[1:], end], strict=True)
        )
        confidence = math.prod(emission.confidence for emission in emissions)
        words.append(TimedLabel(starts[0], end, text, confidence, parts=parts))
        limit = starts[0]
    words.reverse()
    return Hypothesis(text_of(words), [tokenizer.tokens[token] for token in tokens], words, result.score, seconds)


def calibrated_words(raw: Hypothesis, search: SearchConfig) -> Hypothesis:
    """From the search's own confidences alone, which is all that a stream has."""
    words = [
        replace(
            word,
            confidence=calibrated(word.confidence, len(word.text), search.calibration),
            doubt_below=search.doubt_below,
        )
        for word in raw.words
    ]
    return replace(raw, words=words)


def joined(parts: Sequence[tuple[float, Hypothesis]], seconds: float) -> Hypothesis:
    """Join hypotheses, each given with its start, into that of a recording of this length."""
    words = [_within(word.shifted(start), seconds) for start, part in parts for word in part.words]
    tokens = [token for _, part in parts for token in part.tokens]
    return Hypothesis(text_of(words), tokens, words, sum(part.score for _, part in parts), seconds)


def _within(label: TimedLabel, seconds: float) -> TimedLabel:
    if label.end <= seconds:
        return label
    parts = tuple(_within(part, seconds) for part in label.parts)
    return replace(label, start=min(seconds, label.start), end=seconds, parts=parts)
