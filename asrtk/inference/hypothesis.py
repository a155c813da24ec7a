"""What every recogniser returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asrtk.search.scorer import SearchResult
from asrtk.text.tokens import Tokenizer


@dataclass(frozen=True)
class Word:
    text: str
    start: float  # seconds
    end: float
    confidence: float  # from 0 to 1: the product over its tokens


@dataclass(frozen=True)
class Hypothesis:
    text: str
    tokens: list[str]
    words: list[Word]
    score: float  # log probability
    seconds: float = 0.0  # of the audio


def to_hypothesis(
    result: SearchResult, tokenizer: Tokenizer, frame_ms: float, token_ms: Sequence[float], seconds: float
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
        limit = min(end, emissions[0].frame * frame_ms / 1000)
        words.append(Word(text, limit, end, math.prod(emission.confidence for emission in emissions)))
    words.reverse()
    return Hypothesis(
        " ".join(w.text for w in words), [tokenizer.tokens[t] for t in tokens], words, result.score, seconds
    )
