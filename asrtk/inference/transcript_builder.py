"""One recording's hypothesis, put together from its segments, with its speakers and its written form."""

from dataclasses import dataclass, replace

import numpy as np

from asrtk.corpus.formats.tiers import UNNAMED_SPEAKER
from asrtk.errors import require
from asrtk.features.frontend import FrontEnd
from asrtk.inference.hypothesis import Hypothesis, joined
from asrtk.inference.segment import Segment
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.speakers.chunks import ChunkCollector, runs_of
from asrtk.speakers.clustering import MAX_SPEAKERS, cluster
from asrtk.speakers.names import KnownVoices
from asrtk.text.timed import TimedLabel
from asrtk.written.cues import word_sounds
from asrtk.written.model import WrittenModel


@dataclass(frozen=True)
class Diarisation:
    """How the speakers of a recording are to be told apart."""

    count: int | None = None  # without it, the number is chosen for each recording
    model: SpeakerModel | None = None

    def __post_init__(self) -> None:
        require(
            self.count is None or 1 <= self.count <= MAX_SPEAKERS, f"speakers must be auto, or 1 to {MAX_SPEAKERS}."
        )


class TranscriptBuilder:
    """It keeps a few numbers for each word, and no audio or frames."""

    def __init__(
        self,
        front_end: FrontEnd,
        written: WrittenModel | None,
        diarisation: Diarisation | None,
        known_voices: KnownVoices | None,
    ) -> None:
        self._front_end = front_end
        self._written = written
        self._diarisation = diarisation
        self._known_voices = known_voices
        self._parts: list[tuple[float, Hypothesis]] = []
        self._sounds: list[np.ndarray] = []
        self._embeddings = ChunkCollector()

    def add(self, segment: Segment) -> None:
        utterance = segment.utterance
        words = segment.best.words
        features = self._front_end.features
        self._parts.append((segment.start, segment.best))
        if self._written:
            sounds = word_sounds(words, self._front_end.cmvn.apply(utterance.frames), features.frame_ms)
            self._sounds.append(self._written.listen(sounds))
        if utterance.speaker_frames is not None:
            self._embeddings.add_frames(words, utterance.speaker_frames, features.frame_ms)
        elif self._diarisation and self._diarisation.model and utterance.samples is not None:
            runs = runs_of(words)
            rate = features.sample_rate
            clips = [utterance.samples[round(run[0].start * rate) : round(run[-1].end * rate)] for run in runs]
            self._embeddings.add_vectors(runs, [self._diarisation.model.embedding(clip, rate) for clip in clips])

    def finish(self, seconds: float) -> Hypothesis:
        whole = joined(self._parts, seconds)
        words = whole.words
        if words and self._diarisation:
            words = self._with_speakers(words, self._diarisation)
        if words and self._written:
            words = self._written.write(words, np.concatenate(self._sounds))
        return replace(whole, words=words)

    def _with_speakers(self, words: list[TimedLabel], diarisation: Diarisation) -> list[TimedLabel]:
        chunks = self._embeddings.chunks()
        centred = chunks.vectors - chunks.vectors.mean(axis=0)
        labels = cluster(replace(chunks, vectors=centred @ self._embeddings.whitening()), diarisation.count)
        names = self._known_voices.names_of(chunks, labels) if self._known_voices and not diarisation.model else {}
        others = sorted(set(labels.tolist()) - names.keys())
        names |= {label: UNNAMED_SPEAKER.format(number) for number, label in enumerate(others, 1)}
        by_word = labels.repeat(self._embeddings.word_counts).tolist()
        return [replace(word, speaker=names[label]) for word, label in zip(words, by_word, strict=True)]
