"""Keeping what a model heard in a recording's segments, for keyword search."""

from collections.abc import Sequence

from asrtk.inference.segment import Segment
from asrtk.keywords.candidates import Heard
from asrtk.keywords.posteriors import LetterPosteriors, Posteriors
from asrtk.keywords.recording import IndexedRecording
from asrtk.keywords.words import TimedWords
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Tokenizer


class IndexBuilder:
    def __init__(self, tokenizer: Tokenizer, weights: Sequence[float] = ()) -> None:
        self._letters = LetterPosteriors(tokenizer)
        self._normalize = tokenizer.config.normalize
        self._weights = weights
        self._parts: list[Posteriors] = []
        self._words: list[TimedLabel] = []

    def add(self, segment: Segment) -> None:
        words = [TimedLabel(word.start, word.end, word.text, word.confidence) for word in segment.words]
        self._words += words
        if (log_probs := segment.encoded.ctc_log_probs) is None:
            self._parts.append(self._letters.of_words(words, segment.end))
        else:
            self._parts.append(self._letters.of_ctc(log_probs, segment.start, segment.end))

    def finish(self, seconds: float) -> IndexedRecording:
        heard = Heard(self._letters.alphabet, Posteriors.joined(self._parts), TimedWords.of(self._words))
        return IndexedRecording(heard, self._normalize, self._weights, seconds)
