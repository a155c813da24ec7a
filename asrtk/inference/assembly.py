"""One recording's hypothesis, put together from its excerpts, with its speakers and its written form."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asrtk.corpus.tiers import UNNAMED_SPEAKER
from asrtk.errors import require
from asrtk.features.frontend import FrontEnd
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recordings import joined
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.speakers.chunks import ChunkCollector, runs_of
from asrtk.speakers.clustering import MAX_SPEAKERS, cluster
from asrtk.speakers.names import KnownVoices
from asrtk.text.timed import Word
from asrtk.written.cues import word_sounds
from asrtk.written.model import WrittenModel


@dataclass(frozen=True)
class Speakers:
    count: int | None = None  # without it, the number is chosen for each recording
    model: SpeakerModel | None = None

    def __post_init__(self) -> None:
        require(
            self.count is None or 1 <= self.count <= MAX_SPEAKERS, f"speakers must be auto, or 1 to {MAX_SPEAKERS}."
        )


class Heard(NamedTuple):
    start: float  # seconds into the recording
    samples: np.ndarray  # (N,)
    frames: np.ndarray  # (T, D), the recogniser's raw features
    voice_frames: np.ndarray  # (T, V), those that tell voices apart
    hypothesis: Hypothesis


class Assembly:
    """It keeps a few numbers for each word, and no audio or frames."""

    def __init__(
        self, front_end: FrontEnd, written: WrittenModel | None, speakers: Speakers | None, known: KnownVoices | None
    ) -> None:
        self._front_end, self._written, self._speakers, self._known = front_end, written, speakers, known
        self._parts: list[tuple[float, Hypothesis]] = []
        self._sounds: list[np.ndarray] = []
        self._voices = ChunkCollector()

    def add(self, heard: Heard) -> None:
        words, features = heard.hypothesis.words, self._front_end.config.features
        self._parts.append((heard.start, heard.hypothesis))
        if self._written:
            sounds = word_sounds(words, self._front_end.cmvn.apply(heard.frames), features.frame_ms)
            self._sounds.append(self._written.listen(sounds))
        if self._speakers and (model := self._speakers.model):
            runs, rate = runs_of(words), features.sample_rate
            spans = ((round(run[0].start * rate), round(run[-1].end * rate)) for run in runs)
            self._voices.add_vectors(runs, [model.vector(heard.samples[a:b], rate) for a, b in spans])
        elif self._speakers:
            self._voices.add_frames(words, heard.voice_frames, features.frame_ms)

    def finish(self, seconds: float) -> Hypothesis:
        whole = joined(self._parts, seconds)
        words = self._with_speakers(whole.words, self._speakers) if self._speakers and whole.words else whole.words
        return replace(
            whole, words=self._written.write(words, np.concatenate(self._sounds)) if self._written and words else words
        )

    def _with_speakers(self, words: list[Word], speakers: Speakers) -> list[Word]:
        chunks = self._voices.chunks()
        centred = chunks.vectors - chunks.vectors.mean(axis=0)
        labels = cluster(replace(chunks, vectors=centred @ self._voices.whitening()), speakers.count)
        names = self._known.names_of(chunks, labels) if self._known and not speakers.model else {}
        others = sorted(set(labels.tolist()) - names.keys())
        names |= {label: UNNAMED_SPEAKER.format(number) for number, label in enumerate(others, 1)}
        by_word = labels.repeat(self._voices.word_counts).tolist()
        return [replace(word, speaker=names[label]) for word, label in zip(words, by_word, strict=True)]
