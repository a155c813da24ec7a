"""What every recogniser returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asrtk.scoring.calibration import calibrated
from asrtk.search.scorer import SearchResult
from asrtk.text.timed import Word
from asrtk.text.tokens import Tokenizer


@dataclass(frozen=True)
class Hypothesis:
    text: str
    tokens: list[str]
    words: list[Word]
    score: float  # log probability
    seconds: float = 0.0  # of the audio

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
    calibration: Sequence[float] = (),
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
        confidence = calibrated(math.prod(emission.confidence for emission in emissions), len(text), calibration)
        words.append(Word(text, limit, end, confidence))
    words.reverse()
    return Hypothesis(
        " ".join(w.text for w in words), [tokenizer.tokens[t] for t in tokens], words, result.score, seconds
    )
