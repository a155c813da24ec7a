"""Live audio for a model that cannot stream.

An utterance is recognised once a pause has ended it. Until then, it is recognised again about once a second for its
partial text, and a long one is cut between two words.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from asrtk.audio.pauses import closing_pause
from asrtk.audio.read import LiveResampler, Samples
from asrtk.inference.hypothesis import Hypothesis, joined
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.text.timed import TimedLabel, text_of

_STEP_SECONDS = 0.2  # between two looks for a pause
_KEPT_SECONDS = 0.4  # of a pause, as the start of the next utterance
_PARTIAL_SECONDS = 1.0  # of audio, between two partial texts
_LONGEST_SECONDS = 10.0  # of an utterance, which bounds the cost of its partial texts
_UNSURE_SECONDS = 1.5  # at the end of what has been heard, where a word may be half said
_REACH_SECONDS = 0.04  # around the gap between two words, in which the quietest place is sought
_NOTHING = Hypothesis("", [], [], 0.0)


@dataclass
class SpareTime:
    """Partial texts take at most half of the time, for all the streams that share this, so that none falls behind."""

    free_at: float = 0.0  # by the monotonic clock


class PauseStream:
    """It has the steps of a `Stream`."""

    def __init__(self, recogniser: Recogniser, sample_rate: int, spare: SpareTime) -> None:
        self.partial = _NOTHING
        self._spare = spare
        self._partial_at = 0  # samples of those that are held
        self._recogniser = recogniser
        self._rate = recogniser.features.sample_rate
        self._resampler = LiveResampler(sample_rate, self._rate)
        self._step = round(_STEP_SECONDS * self._rate)
        self._held = np.zeros(0, dtype=np.float32)
        self._dropped = 0
        self._looked = 0
        self._utterances: list[Hypothesis] = []
        self._is_ended = False

    def add(self, samples: Samples | bytes) -> None:
        self._held = np.concatenate([self._held, self._resampler(samples)])

    def end(self) -> None:
        self._held = np.concatenate([self._held, self._resampler.flush()])
        self._is_ended = True

    @property
    def has_chunk(self) -> bool:
        return len(self._held) >= (1 if self._is_ended else self._looked + self._step)

    @staticmethod
    def advance(streams: Sequence["PauseStream"]) -> None:
        for stream in streams:
            stream._look()

    def take_utterances(self) -> list[Hypothesis]:
        taken = self._utterances
        self._utterances = []
        return taken

    def finish(self) -> Hypothesis:
        """Once it has ended, and has no chunk left."""
        return joined([(0.0, utterance) for utterance in self._utterances], self._dropped / self._rate)

    def _look(self) -> None:
        self._looked += self._step
        pause = closing_pause(self._held[: self._looked], self._rate)
        seconds = self._looked / self._rate
        is_silent = pause >= seconds - 0.01
        if self._looked > len(self._held):
            self._commit(self._recognise(len(self._held)), len(self._held))
        elif 1000 * pause >= max(self._recogniser.search.pause_ms, 2000 * _KEPT_SECONDS):
            count = self._looked - round(_KEPT_SECONDS * self._rate)
            self._commit(_NOTHING if is_silent else self._recognise(count), count)
        elif seconds >= _LONGEST_SECONDS:
            self._cut_between_words()
        elif not is_silent and self._looked - self._partial_at >= _PARTIAL_SECONDS * self._rate:
            self._show_partial()

    def _show_partial(self) -> None:
        began = time.monotonic()
        if began >= self._spare.free_at and len(self._held) < self._looked + 2 * self._step:
            self.partial = self._recognise(self._looked)
            self._partial_at = self._looked
            self._spare.free_at = began + 2 * (time.monotonic() - began)

    def _cut_between_words(self) -> None:
        """At the widest gap in the later half. With none, the cut is before any word that may be half said."""
        heard = self._recognise(self._looked)
        seconds = self._looked / self._rate
        limit = seconds - _UNSURE_SECONDS
        gaps = [(first.end, second.start) for first, second in pairwise(heard.words)]
        fitting = [gap for gap in gaps if seconds / 2 <= gap[1] and gap[0] <= limit]
        early = [(word.start, word.start) for word in heard.words if word.end > limit and word.start > seconds / 4]
        start, end = max(fitting, key=lambda gap: gap[1] - gap[0]) if fitting else next(iter(early), (limit, limit))
        before = [word for word in heard.words if word.start < start]
        self._commit(
            self._part(heard, before), self._quietest(start - _REACH_SECONDS, min(end, limit) + _REACH_SECONDS)
        )
        self.partial = self._part(heard, heard.words[len(before) :])

    def _quietest(self, start: float, end: float) -> int:
        """Return the sample between those seconds around which there is least sound."""
        first = round(start * self._rate)
        power = self._held[first : max(first + 1, round(end * self._rate))].astype(np.float64) ** 2
        size = min(len(power), self._rate // 50)
        return first + size // 2 + int(np.convolve(power, np.ones(size), "valid").argmin())

    def _part(self, whole: Hypothesis, words: list[TimedLabel]) -> Hypothesis:
        tokenizer = self._recogniser.model.tokenizer
        tokens = [tokenizer.tokens[token] for token in tokenizer.encode([word.text for word in words])]
        return replace(whole, text=text_of(words), tokens=tokens, words=words)

    def _recognise(self, count: int) -> Hypothesis:
        (found,) = self._recogniser.transcribe_all([Recording("Speech", [self._held[:count]], self._rate)])
        return found if isinstance(found, Hypothesis) else _NOTHING

    def _commit(self, hypothesis: Hypothesis, count: int) -> None:
        """End an utterance, which lies in the first samples of those that are held."""
        start = self._dropped / self._rate
        self._held = self._held[count:]
        self._dropped += count
        self._looked = self._partial_at = max(0, self._looked - count)
        self.partial = _NOTHING
        if hypothesis.words:
            self._utterances.append(joined([(start, hypothesis)], self._dropped / self._rate))
