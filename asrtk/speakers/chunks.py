"""A recording as short runs of words, each with a vector of its voice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.text.timed import TimedLabel

PAUSE_SECONDS = 0.3
_CHUNK_SECONDS, _BLOCK_MS = 1.5, 60
_SHRINKAGE = 0.3  # added to each variance of the standardised frames, before whitening


@dataclass(frozen=True)
class Chunks:
    vectors: np.ndarray  # (N, D)
    seconds: np.ndarray  # (N,) of speech
    excerpts: np.ndarray  # (N,) numbers. An encoder normalises each excerpt, so the chunks of one sound alike.
    after_pause: np.ndarray  # (N,)

    def __getitem__(self, rows: np.ndarray) -> "Chunks":
        return Chunks(self.vectors[rows], self.seconds[rows], self.excerpts[rows], self.after_pause[rows])


def runs_of(words: Sequence[TimedLabel]) -> list[list[TimedLabel]]:
    runs: list[list[TimedLabel]] = []
    for word in words:
        if runs and word.start - runs[-1][-1].end < PAUSE_SECONDS and word.end - runs[-1][0].start < _CHUNK_SECONDS:
            runs[-1].append(word)
        else:
            runs.append([word])
    return runs


class ChunkCollector:
    """It keeps a vector for every second or so of speech, which is 5 MB an hour."""

    def __init__(self) -> None:
        self.word_counts: list[int] = []
        self._rows: list[tuple[np.ndarray, float, int, bool]] = []
        self._scatter: np.ndarray | None = None  # (D, D) of frames about their chunk's mean
        self._blocks = self._excerpts = 0

    def add_vectors(self, runs: Sequence[Sequence[TimedLabel]], vectors: Sequence[np.ndarray]) -> None:
        """Those of one excerpt."""
        for place, (run, vector) in enumerate(zip(runs, vectors, strict=True)):
            after_pause = not place or run[0].start - runs[place - 1][-1].end >= PAUSE_SECONDS
            seconds = max(0.02, sum(word.end - word.start for word in run))
            self._rows.append((vector.astype(np.float16), seconds, self._excerpts, after_pause))
            self.word_counts.append(len(run))
        self._excerpts += 1

    def add_frames(self, words: Sequence[TimedLabel], frames: np.ndarray, frame_ms: int) -> None:
        """One excerpt's words and frames (T, D). A chunk's vector is the mean over its words."""
        runs = runs_of(words)
        means = []
        deviations = [frames[:0]]
        for run in runs:
            edges = (np.array([[word.start, word.end] for word in run]) * 1000 / frame_ms).astype(int)
            own = frames.take(np.concatenate([np.arange(a, max(a + 1, b)) for a, b in edges]), axis=0, mode="clip")
            means.append(own.mean(axis=0))
            size = max(1, _BLOCK_MS // frame_ms)
            deviations.append(own[: len(own) // size * size].reshape(-1, size, own.shape[1]).mean(axis=1) - means[-1])
        blocks = np.concatenate(deviations)
        self._scatter = blocks.T @ blocks + (0 if self._scatter is None else self._scatter)
        self._blocks += len(blocks)
        self.add_vectors(runs, means)

    def chunks(self) -> Chunks:
        vectors, seconds, excerpts, after_pause = map(np.array, zip(*self._rows, strict=True))
        return Chunks(vectors.astype(np.float32), seconds, excerpts, after_pause)

    def whitening(self) -> np.ndarray:
        """(D, D). What changes within a chunk is the sounds of its words, so those directions are scaled down."""
        if self._scatter is None or not self._blocks:
            return np.eye(len(self._rows[0][0]), dtype=np.float32)
        spread = np.sqrt(self._scatter.diagonal() / self._blocks) + 1e-6
        variances, directions = np.linalg.eigh(self._scatter / self._blocks / spread / spread[:, None])
        return (directions / np.sqrt(variances.clip(min=0) + _SHRINKAGE) / spread[:, None]).astype(np.float32)


def sums_by_label(vectors: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    sums = np.zeros((labels.max() + 1, vectors.shape[1]), dtype=np.float32)
    np.add.at(sums, labels, vectors * weights[:, None].astype(np.float32))
    return sums
