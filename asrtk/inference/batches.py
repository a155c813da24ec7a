"""The start of the pipeline: batches of utterances, from a data directory or from recordings. Few are held at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk import progress
from asrtk.audio.pauses import Excerpt
from asrtk.errors import AudioError
from asrtk.features.extractor import Extractor
from asrtk.features.grouping import bucket
from asrtk.features.source import FeatureSource
from asrtk.features.store import FrameStore, read_frames
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Utterance

BATCH_SECONDS = 300  # search gains from a large batch
_POOL_VALUES = 15_000_000  # read this much before sorting it into batches: half an hour of filterbanks


def data_batches(source: FeatureSource, keys: Sequence[str]) -> Iterator[list[Utterance]]:
    """Yield the utterances that have features. Those of about one length share a batch."""
    for pool in _pools(source.read(keys)):
        seconds = {key: source.config.seconds(len(frames)) for key, frames in pool.items()}
        for group in bucket(seconds, BATCH_SECONDS):
            yield [Utterance(key, pool[key]) for key in group]
            progress.advance(len(group))


def _pools(utterances: Iterable[tuple[str, np.ndarray]]) -> Iterator[dict[str, np.ndarray]]:
    pool = {}
    size = 0
    for key, frames in utterances:
        pool[key] = frames
        size += frames.size
        if size >= _POOL_VALUES:
            yield pool
            pool = {}
            size = 0
    yield pool


class _Waiting(NamedTuple):
    key: str
    excerpt: Excerpt
    feats: np.ndarray  # analysed, or the extractor's frames if `is_stored`
    is_stored: bool
    place: Path | None = None  # where its frames are to be stored


@dataclass(frozen=True)
class RecordingBatcher:
    extractor: Extractor
    cut: Callable[[Recording], Iterable[Excerpt]]
    batch_seconds: float
    store: FrameStore | None = None
    with_speaker_frames: bool = False  # which no store holds
    works_ahead: bool = False  # the extractor runs on the next batch while this one is searched

    def batches(self, recordings: Iterable[tuple[str, Recording]]) -> Iterator[list[Utterance]]:
        """Yield their excerpts in order, each with its recording's key. An unreadable recording gets its `error`."""
        if not self.works_ahead:
            yield from map(self._extracted, self._read(recordings))
            return
        extractor = ThreadPoolExecutor(1)
        begun: list[Future[list[Utterance]]] = []
        try:
            for waiting in self._read(recordings):
                begun.append(extractor.submit(self._extracted, waiting))
                if len(begun) > 1:
                    yield begun.pop(0).result()
            yield from (batch.result() for batch in begun)
        finally:
            extractor.shutdown(cancel_futures=True)

    def _read(self, recordings: Iterable[tuple[str, Recording]]) -> Iterator[list[_Waiting]]:
        waiting: list[_Waiting] = []
        samples = 0
        for key, recording in recordings:
            try:
                for excerpt in self.cut(recording):
                    waiting.append(self._prepared(key, recording, excerpt))
                    samples += len(excerpt.samples)
                    if samples >= self.batch_seconds * self.extractor.config.sample_rate:
                        yield waiting
                        waiting = []
                        samples = 0
            except AudioError as error:
                recording.error = error
        if waiting:
            yield waiting

    def _prepared(self, key: str, recording: Recording, excerpt: Excerpt) -> _Waiting:
        places = recording.places_of(excerpt, self.store) if self.store and not self.with_speaker_frames else []
        if stored := next(filter(Path.is_file, places), None):
            return _Waiting(key, excerpt, read_frames(stored), is_stored=True)
        place = places[-1] if places and self.store and self.store.fills else None
        return _Waiting(key, excerpt, self.extractor.analyse(excerpt.samples, recording.name), False, place)

    def _extracted(self, waiting: Sequence[_Waiting]) -> list[Utterance]:
        analysed = [item.feats for item in waiting if not item.is_stored]
        computed: Iterator[tuple[np.ndarray, np.ndarray | None]]
        if self.with_speaker_frames:
            computed = iter(self.extractor.with_speaker_frames(analysed))
        else:
            computed = ((frames, None) for frames in self.extractor.frames(analysed))
        utterances = []
        for key, excerpt, feats, is_stored, place in waiting:
            frames, speaker_frames = (feats, None) if is_stored else next(computed)
            if place and self.store:
                self.store.write(place, frames)
            utterances.append(Utterance(key, frames, excerpt.start, excerpt.samples, speaker_frames))
        return utterances
