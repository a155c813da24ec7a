"""The two ways to tell the speakers of one recording apart: from its sound, or from the frames of its words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrtk.corpus.formats.tiers import UNNAMED_SPEAKER
from asrtk.errors import require
from asrtk.features.config import FeatureConfig
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.segment import Segment
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.speakers.activity import SpeakerActivity
from asrtk.speakers.chunks import ChunkCollector, runs_of
from asrtk.speakers.clustering import MAX_SPEAKERS, cluster
from asrtk.speakers.names import KnownVoices
from asrtk.speakers.networks import SpeakerNetworks
from asrtk.speakers.windows import WindowCollector
from asrtk.text.timed import TimedLabel


@dataclass(frozen=True)
class Diarisation:
    """How the speakers of a recording are to be told apart."""

    count: int | None = None  # without it, the number is chosen for each recording
    networks: SpeakerNetworks | None = None  # without them, runs of words are clustered,
    model: SpeakerModel | None = None  # by this model's embeddings or else by the extractor's frames
    known_voices: KnownVoices | None = None
    labelled: Sequence[TimedLabel] = ()  # the recording's segments whose speakers a person has named

    def __post_init__(self) -> None:
        require(
            self.count is None or 1 <= self.count <= MAX_SPEAKERS, f"speakers must be auto, or 1 to {MAX_SPEAKERS}."
        )

    @property
    def needs_speaker_frames(self) -> bool:
        return self.networks is None and self.model is None

    def start(self, features: FeatureConfig) -> "SoundDiariser | WordDiariser":
        return SoundDiariser(self, features) if self.networks else WordDiariser(self, features)


class SoundDiariser:
    def __init__(self, settings: Diarisation, features: FeatureConfig) -> None:
        assert settings.networks is not None
        self._settings = settings
        self._windows = WindowCollector(settings.networks, features.sample_rate)

    def hear(self, samples: np.ndarray) -> None:
        self._windows.hear(samples)

    def add(self, segment: Segment) -> None:
        """The words play no part."""

    def with_speakers(self, whole: Hypothesis) -> Hypothesis:
        settings = self._settings
        known = settings.known_voices.by_name() if settings.known_voices else {}
        found = SpeakerActivity.of(self._windows, settings.count, settings.labelled, known)
        if found is None:
            return replace(whole, words=[replace(word, speaker=UNNAMED_SPEAKER.format(1)) for word in whole.words])
        overlaps = found.overlaps()
        words = [
            replace(word, speaker=speaker)
            for word, speaker in zip(whole.words, found.speakers_of(whole.words), strict=True)
        ]
        words = [_doubted(word) if found.is_overlapped(word) else word for word in words]
        turns = [
            replace(turn, end=min(turn.end, whole.seconds)) for turn in found.turns() if turn.start < whole.seconds
        ]
        return replace(whole, words=words, turns=turns, overlaps=overlaps)


def _doubted(word: TimedLabel) -> TimedLabel:
    return replace(word, doubt_below=np.inf)


class WordDiariser:
    def __init__(self, settings: Diarisation, features: FeatureConfig) -> None:
        self._settings = settings
        self._features = features
        self._embeddings = ChunkCollector()

    def hear(self, samples: np.ndarray) -> None:
        """Only the recognised stretches count."""

    def add(self, segment: Segment) -> None:
        utterance = segment.utterance
        words = segment.best.words
        if utterance.speaker_frames is not None:
            self._embeddings.add_frames(words, utterance.speaker_frames, self._features.frame_ms)
        elif self._settings.model and utterance.samples is not None:
            runs = runs_of(words)
            rate = self._features.sample_rate
            clips = [utterance.samples[round(run[0].start * rate) : round(run[-1].end * rate)] for run in runs]
            self._embeddings.add_vectors(runs, [self._settings.model.embedding(clip, rate) for clip in clips])

    def with_speakers(self, whole: Hypothesis) -> Hypothesis:
        if not whole.words:
            return whole
        settings = self._settings
        chunks = self._embeddings.chunks()
        centred = chunks.vectors - chunks.vectors.mean(axis=0)
        labels = cluster(replace(chunks, vectors=centred @ self._embeddings.whitening()), settings.count)
        names = settings.known_voices.names_of(chunks, labels) if settings.known_voices and not settings.model else {}
        others = sorted(set(labels.tolist()) - names.keys())
        names |= {label: UNNAMED_SPEAKER.format(number) for number, label in enumerate(others, 1)}
        by_word = labels.repeat(self._embeddings.word_counts).tolist()
        words = [replace(word, speaker=names[label]) for word, label in zip(whole.words, by_word, strict=True)]
        return replace(whole, words=words)
