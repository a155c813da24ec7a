"""Cutting a long recording at its pauses, as it streams by."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

_FRAMES_PER_SECOND = 100
_WINDOW_SECONDS = 120  # over which the level of the noise is judged
_NO_SIGNAL_DB = -100.0
_QUIET_DB = 6.0  # above the noise. Anything louder is kept, as it may be a distant speaker.
_NO_SIGNAL_FRAMES, _LONG_PAUSE_FRAMES, _MARGIN_FRAMES, _SHORTEST_FRAMES = 20, 100, 30, 5
_SCALES = (11, 31, 81)  # frames. Judged at all of these, a longer pause is a better place to cut.


class Excerpt(NamedTuple):
    start: float  # seconds into the recording
    samples: np.ndarray  # (N,)


def cut_at_pauses(blocks: Iterable[np.ndarray], sample_rate: int, most_seconds: float) -> Iterator[Excerpt]:
    """Excerpts of at most `most_seconds`, in order. Only the middles of long pauses are left out."""
    hop, most = sample_rate // _FRAMES_PER_SECOND, round(most_seconds * _FRAMES_PER_SECOND)
    held, offset = np.zeros(0, dtype=np.float32), 0
    for block in chain(blocks, [None]):
        if block is not None and len(held := np.concatenate([held, block])) < _WINDOW_SECONDS * sample_rate:
            continue
        frames = len(held) // hop
        spans = _spans(_levels(held[: frames * hop].reshape(frames, hop)), most)
        # What lies near the end may go on in the next block.
        done = frames if block is None else frames - max(most, _LONG_PAUSE_FRAMES + _MARGIN_FRAMES)
        for start, end in spans:
            if end > done:
                done = min(done, start)
                break
            yield Excerpt((offset + start) / _FRAMES_PER_SECOND, held[start * hop : end * hop].copy())
        held, offset = held[done * hop :], offset + done


def _levels(frames: np.ndarray) -> np.ndarray:
    """Samples (T, S) -> dB (T,). Differencing takes out hum and wind."""
    power = np.square(frames[:, 1:] - 0.95 * frames[:, :-1]).mean(axis=1)
    return 10 * np.log10(power + 1e-12)


def _spans(levels: np.ndarray, most: int) -> list[tuple[int, int]]:
    if not (has_signal := levels > _NO_SIGNAL_DB).any():
        return []
    smooth, noise = _moving_mean(levels, 5), np.percentile(_moving_mean(levels[has_signal], 5), 5)
    is_kept = np.ones(len(levels), dtype=bool)
    for start, end in _runs(~has_signal):  # as between joined files: no model has heard this
        is_kept[start:end] = end - start < _NO_SIGNAL_FRAMES
    is_quiet = smooth < noise + _QUIET_DB
    for start, end in _runs(is_quiet):
        if end - start >= _LONG_PAUSE_FRAMES:
            is_kept[start + _MARGIN_FRAMES : end - _MARGIN_FRAMES] = False
    loudness = np.sum([_moving_mean(np.maximum(levels, noise + _QUIET_DB), scale) for scale in _SCALES], axis=0)
    stretches = (run for run in _runs(is_kept) if run[1] - run[0] >= _SHORTEST_FRAMES)
    parts = (part for run in stretches for part in pairwise([*_starts(loudness, *run, most), run[1]]))
    return [(start, end) for start, end in parts if not is_quiet[start:end].all()]


def _starts(loudness: np.ndarray, start: int, end: int, most: int) -> list[int]:
    """Cut at the best pause, and then each half at its own, until the parts are short enough."""
    if end - start <= most:
        return [start]
    edge = most // 5
    cut = start + edge + int(loudness[start + edge : end - edge].argmin())
    return [*_starts(loudness, start, cut, most), *_starts(loudness, cut, end, most)]


def _moving_mean(values: np.ndarray, size: int) -> np.ndarray:
    return np.convolve(np.pad(values, size // 2, mode="edge"), np.full(size, 1 / size), mode="valid")


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
