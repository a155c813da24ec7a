"""Live audio for a model that cannot stream: each utterance is recognised once a pause has ended it."""

from collections.abc import Sequence

import numpy as np

from asrtk.audio.pauses import closing_pause
from asrtk.audio.read import LiveResampler, Samples
from asrtk.inference.hypothesis import Hypothesis, joined
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.inference.stream import MAX_UTTERANCE_SECONDS

_STEP_SECONDS = 0.2  # between two looks for a pause
_KEPT_SECONDS = 0.4  # of a pause, as the start of the next utterance


class PauseStream:
    """It has the steps of a `Stream`, and no partial text."""

    partial = Hypothesis("", [], [], 0.0)

    def __init__(self, recogniser: Recogniser, sample_rate: int) -> None:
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
        if self._looked > len(self._held) or seconds >= MAX_UTTERANCE_SECONDS:
            self._recognise(min(self._looked, len(self._held)))
        elif 1000 * pause >= max(self._recogniser.search.pause_ms, 2000 * _KEPT_SECONDS):
            self._recognise(self._looked - round(_KEPT_SECONDS * self._rate), is_silent=pause >= seconds - 0.01)

    def _recognise(self, count: int, is_silent: bool = False) -> None:
        samples = self._held[:count]
        self._held = self._held[count:]
        start = self._dropped / self._rate
        self._dropped = self._dropped + count
        self._looked = max(0, self._looked - count)
        for hypothesis in self._recogniser.transcribe_all(
            [] if is_silent else [Recording("Speech", [samples], self._rate)]
        ):
            if isinstance(hypothesis, Hypothesis) and hypothesis.words:
                self._utterances.append(joined([(start, hypothesis)], self._dropped / self._rate))
