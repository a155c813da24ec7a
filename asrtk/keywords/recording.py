"""One recording of an index, which holds all that is needed to search it."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from asrtk.config import from_tree, to_tree
from asrtk.keywords.candidates import USUAL_WEIGHTS, Heard
from asrtk.keywords.posteriors import Posteriors
from asrtk.keywords.query import Query
from asrtk.keywords.words import TimedWords
from asrtk.stored import VERSION_KEY, require_version
from asrtk.text.leave_out import is_marked_out
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.timed import TimedLabel

FORMAT_VERSION = 1
_MAX_BYTES = 500_000_000  # unpacked, which is over 100 hours
_MODEL = -1  # in place of the number of a transcript's speaker


@dataclass(frozen=True)
class Hit:
    query: str  # as it was typed
    recording: str  # the path of its file
    start: float  # seconds
    end: float
    score: float  # the chance that the query was said there, which is 1 in a person's transcript
    source: Literal["model", "transcript"]
    before: str  # the words around it, as that source has them
    text: str
    after: str
    speaker: str = ""


class Matches(NamedTuple):
    """Hits before they are put into words, as most of a large archive's are never shown."""

    scores: np.ndarray  # (N,)
    spans: np.ndarray  # (N, 2)
    words: np.ndarray  # (N, 2) the numbers [first, end) of those that are there
    speakers: np.ndarray  # (N,) of the transcript, or -1 for the model


@dataclass(frozen=True)
class PersonsText:
    """The parts of a recording that a person has transcribed."""

    speakers: Mapping[str, TimedWords] = field(default_factory=dict)
    spans: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))  # (K, 2) seconds, in the order of their starts

    @classmethod
    def of(cls, segments: Sequence[TimedLabel], normalizer: Normalizer) -> "PersonsText":
        """The segments have their words as typed. One that is only xxx says nothing against what the model heard."""
        segments = [one for one in sorted(segments) if not all(map(is_marked_out, one.text.split()))]
        words: dict[str, list[TimedLabel]] = {}
        for segment in segments:
            own = words.setdefault(segment.speaker, [])
            own += [TimedLabel(w.start, w.end, text) for w in segment.words for text in normalizer.words(w.text)]
        spans = np.array([[segment.start, segment.end] for segment in segments]).reshape(-1, 2)
        return cls({speaker: TimedWords.of(own) for speaker, own in words.items()}, spans)

    def covers(self, times: np.ndarray) -> np.ndarray:
        """(N,) -> (N,)"""
        reached = np.append(-np.inf, np.maximum.accumulate(self.spans[:, 1]))
        return times < reached[np.searchsorted(self.spans[:, 0], times, side="right")]


@dataclass(frozen=True)
class IndexedRecording:
    heard: Heard
    normalize: NormalizerConfig
    weights: Sequence[float]  # that calibrate its model's scores
    seconds: float
    transcript: PersonsText = field(default_factory=PersonsText)

    @cached_property
    def normalizer(self) -> Normalizer:
        return Normalizer(self.normalize)

    def matches(self, query: Query, min_score: float) -> Matches:
        found = self.heard.candidates(query)
        scores = found.scores(self.weights)
        is_kept = (scores >= min_score) & ~self.transcript.covers(found.spans.mean(axis=1))
        parts = [Matches(scores[is_kept], found.spans[is_kept], found.words[is_kept], np.full(is_kept.sum(), _MODEL))]
        for number, words in enumerate(self.transcript.speakers.values()):
            places = query.places_in(words.text)
            places = places[query.could_last(words.times_of(places))]
            numbers = words.words_at(places) + [0, 1]
            parts.append(Matches(np.ones(len(places)), words.times_of(places), numbers, np.full(len(places), number)))
        return Matches(*map(np.concatenate, zip(*parts, strict=True)))

    def hit(self, matches: Matches, number: int, query: str, name: str) -> Hit:
        is_model = matches.speakers[number] == _MODEL
        speaker = "" if is_model else [*self.transcript.speakers][matches.speakers[number]]
        words = self.heard.draft if is_model else self.transcript.speakers[speaker]
        start, end = (round(min(time, self.seconds), 3) for time in matches.spans[number].tolist())
        score = min(round(float(matches.scores[number]), 3), 0.999 if is_model else 1.0)
        first, last = matches.words[number].tolist()
        before, text, after = words.context(first, last, (start, end))
        return Hit(query, name, start, end, score, "model" if is_model else "transcript", before, text, after, speaker)

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        np.savez_compressed(stream, format_version=FORMAT_VERSION, **self.arrays())
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "IndexedRecording":
        """Raises ValueError for any but what `to_bytes` gave."""
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                    raise ValueError("it is too large")
            with np.load(io.BytesIO(content), allow_pickle=False) as stored:
                require_version(Path("The result"), stored[VERSION_KEY], FORMAT_VERSION)
                return cls.from_arrays(stored)
        except (EOFError, KeyError, MemoryError, TypeError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError("it is damaged") from error

    def arrays(self) -> dict[str, Any]:
        settings = {
            "alphabet": self.heard.alphabet,
            "normalize": to_tree(self.normalize),
            "weights": [*self.weights],
            "seconds": self.seconds,
            "speakers": [*self.transcript.speakers],
        }
        posteriors = vars(self.heard.posteriors)
        arrays = posteriors | {"times_ms": np.diff(posteriors["times_ms"], prepend=np.uint32(0))}  # which compresses
        arrays |= {"settings": np.bytes_(json.dumps(settings)), "transcribed": self.transcript.spans}
        for number, words in enumerate(self.transcript.speakers.values()):
            arrays |= words.arrays(f"speaker{number}")
        return arrays | self.heard.draft.arrays("draft")

    @classmethod
    def from_arrays(cls, stored: Mapping[str, np.ndarray]) -> "IndexedRecording":
        """Raises ValueError for arrays that do not fit each other, as the compiled search checks no bounds."""
        settings = json.loads(stored["settings"].item())
        alphabet = [*map(str, settings["alphabet"])]
        sizes, letters = (stored[name].astype(np.uint16).ravel() for name in ("sizes", "letters"))
        costs = stored["costs"].astype(np.uint8).ravel()
        times_ms = stored["times_ms"].cumsum(dtype=np.uint32)
        is_whole = len(times_ms) == len(sizes) and sizes.sum() == len(letters) == len(costs)
        if not is_whole or max(1, letters.max(initial=0)) >= len(alphabet):
            raise ValueError("the posteriors do not fit each other")
        if len(settings["weights"]) not in (0, len(USUAL_WEIGHTS)):
            raise ValueError("the weights do not fit the evidence")
        heard = Heard(alphabet, Posteriors(times_ms, sizes, letters, costs), TimedWords.from_arrays(stored, "draft"))
        speakers = {name: TimedWords.from_arrays(stored, f"speaker{n}") for n, name in enumerate(settings["speakers"])}
        transcript = PersonsText(speakers, stored["transcribed"].reshape(-1, 2))
        normalize = from_tree(NormalizerConfig, settings["normalize"])
        return cls(heard, normalize, [*map(float, settings["weights"])], float(settings["seconds"]), transcript)
