"""Whether a transcript agrees with a model more closely than any person's would. That takes no mark."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.alignment.matching import find_lines
from asrtk.audio.pauses import Excerpt
from asrtk.audio.sources import source_blocks
from asrtk.errors import AudioError
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.inference.transcript_builder import verbatim
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.scoring.errors import Counts, count_errors, units_of
from asrtk.text.respelling import find_respellings, in_either_spelling, respelt
from asrtk.text.timed import TimedLabel, text_of

_SAMPLE_CHARS = 2500  # of one transcript, whose segments are recognised
_UNTIMED_STRETCHES, _STRETCH_SECONDS = 12, 15
_EDGE_IN_WORD = 20  # what it costs to find a stretch that starts or ends there
_CLOSER = 8  # a draft has at most one error for this many that a person's text would have
# Errors that a person's text must be expected to have, before their absence says anything. A run can be anywhere.
_LEAST_IN_ALL, _LEAST_IN_RUN = 10, 25
_LEAST_LETTERS = 100


class _Pair(NamedTuple):
    """In normal form."""

    key: str
    recognised: str
    typed: str


class _Sampled(Recording):
    """The excerpts that `transcribe` would cut, but only those that overlap some spans."""

    spans: Sequence[tuple[float, float]] = ()

    def excerpts(self, usual_seconds: float, detector: Path | None) -> Iterator[Excerpt]:
        for excerpt in super().excerpts(usual_seconds, detector):
            end = excerpt.start + len(excerpt.samples) / self._sample_rate
            if any(first < end and excerpt.start < last for first, last in self.spans):
                yield excerpt


class Agreement:
    def __init__(self, recogniser: Recogniser, dev_cer: float) -> None:
        self._recogniser = recogniser
        self._usual_share = dev_cer / 100

    def drafts_among(self, data: DataDir, keys: Sequence[str]) -> list[str]:
        """Of one transcript's utterances, in order: all, the longest run that agrees too closely, or none."""
        sample = evenly_spaced(keys, math.ceil(len(keys) * _SAMPLE_CHARS / sum(len(data.text[k]) + 1 for k in keys)))
        counts = self._errors([pair for own in data.by_recording(sample).values() for pair in self._pairs(data, own)])
        first, last = self._too_close([counts.get(key, Counts()) for key in sample])
        if first == last:
            return []
        start = keys.index(sample[first - 1]) + 1 if first else 0
        return [*keys[start : keys.index(sample[last]) if last < len(sample) else None]]

    def is_untimed_draft(self, data: DataDir, key: str) -> bool:
        """Stretches from all over the recording are recognised, and each is looked for in the text."""
        starts = np.arange(0, utterance_seconds(data.subset([key]))[key], _STRETCH_SECONDS).tolist()
        spans = [(start, start + _STRETCH_SECONDS) for start in evenly_spaced(starts, _UNTIMED_STRETCHES)]
        hypothesis = self._transcribed(data.source(data.segment(key).recording), spans)
        if not hypothesis:
            return False
        stretches = [_words_within(hypothesis, *span) for span in spans]
        stretches = [stretch for stretch in stretches if stretch]
        typed = self._recogniser.model.tokenizer.normalizer(data.text[key])
        is_space = _codes(f" {typed} ") == ord(" ")
        edge_costs = np.where(is_space[:-1] == is_space[1:], _EDGE_IN_WORD, 0)
        found = find_lines([*map(_codes, stretches)], _codes(typed), edge_costs)
        pairs = [
            _Pair(str(number), stretch, typed[slice(*span or (0, 0))].strip())
            for number, (stretch, span) in enumerate(zip(stretches, found, strict=True))
        ]
        first, last = self._too_close([*self._errors(pairs).values()])
        return first < last

    def _pairs(self, data: DataDir, keys: Sequence[str]) -> Iterator[_Pair]:
        """Of one recording, in order of time. A draft was made from all of it, or else segment by segment."""
        source = data.source(data.segment(keys[0]).recording)
        spans = [data.segment(key)[1:] for key in keys]
        typed = [self._recogniser.model.tokenizer.normalizer(data.text[key]) for key in keys]
        if not (hypothesis := self._transcribed(source, spans)):
            return
        for key, span, text in zip(keys, spans, typed, strict=True):
            yield _Pair(key, _words_within(hypothesis, *span), text)
        if not any(math.isinf(end) for _, end in spans):
            rate = self._recogniser.features.sample_rate
            with suppress(AudioError):
                found = self._recogniser.fill(Recording.of_source(source, rate), [TimedLabel(*s, "") for s in spans])
                yield from (_Pair(k, text_of(words), text) for k, words, text in zip(keys, found, typed, strict=True))

    def _transcribed(self, source: str, spans: Sequence[tuple[float, float]]) -> Hypothesis | None:
        rate = self._recogniser.features.sample_rate
        recording = _Sampled(source, source_blocks(source, rate), rate, source=source)
        recording.spans = spans
        with suppress(AudioError):
            return verbatim(self._recogniser.segments_of(recording), recording)
        return None

    @staticmethod
    def _errors(pairs: Sequence[_Pair]) -> dict[str, Counts]:
        """Each key's fewest. What was respelt throughout is no error."""
        rules = find_respellings([(pair.recognised, pair.typed) for pair in _closest(pairs).values()])
        respellings = [
            _Pair(key, in_either_spelling(respelt(recognised, rules), rules), in_either_spelling(typed, rules))
            for key, recognised, typed in pairs
        ]
        return {key: _counts(pair) for key, pair in _closest([*pairs, *respellings]).items()}

    def _too_close(self, counts: Sequence[Counts]) -> tuple[int, int]:
        """The start and end of the run."""
        letters = [*accumulate((one[0] for one in counts), initial=0)]
        missing = [*accumulate((self._usual_share * one[0] - _CLOSER * one.errors for one in counts), initial=0.0)]
        if letters[-1] >= _LEAST_LETTERS and missing[-1] >= _LEAST_IN_ALL:
            return 0, len(counts)
        runs = [(first, last) for last in range(len(letters)) for first in range(last + 1)]
        first, last = max(runs, key=lambda run: missing[run[1]] - missing[run[0]])
        is_long = letters[last] - letters[first] >= 3 * _LEAST_LETTERS
        return (first, last) if is_long and missing[last] - missing[first] >= _LEAST_IN_RUN else (0, 0)


def _words_within(hypothesis: Hypothesis, start: float, end: float) -> str:
    return " ".join(word.text for word in hypothesis.words if start <= (word.start + word.end) / 2 < end)


def _codes(text: str) -> np.ndarray:
    return np.array([*map(ord, text)], dtype=np.int64)


def _counts(pair: _Pair) -> Counts:
    return count_errors(units_of(pair.typed, "cer"), units_of(pair.recognised, "cer"))


def _closest(pairs: Iterable[_Pair]) -> dict[str, _Pair]:
    closest: dict[str, _Pair] = {}
    for pair in pairs:
        closest[pair.key] = min(closest.get(pair.key, pair), pair, key=lambda one: _counts(one).errors)
    return closest
