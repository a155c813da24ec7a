"""Acoustic fingerprints, which recognise the same speech under another name, codec, gain or cut.

Each 10 ms gets a code of 64 bits: the signs of the two-dimensional cosine transform of the 320 ms of spectrogram around
it. The 32 largest-scale signs seldom change, and serve to look a code up. All 64 then confirm a match. A stored
fingerprint keeps only every eighth code, so a search must try all the codes of the audio that it looks for.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrtk.stored import load_arrays, save_arrays

FORMAT_VERSION = 1
SAMPLE_RATE = 8000
FRAMES_PER_SECOND = 100
SURE_SECONDS = 1.5
_HOP, _WINDOW, _BANDS, _PATCH, _STRIDE = 80, 512, 24, 32, 8
_REACH = 20  # frames to each side that a code depends on
_BLOCK_FRAMES = 6000
_LOUD_ENOUGH = 0.35  # of the loud patches' compressed amplitude, or 18 dB below them: codecs rewrite what is fainter
_LEAST_CHANGE = 0.1  # in the spectrum's shape. Hum and noise of any envelope have less, and so no fingerprint.
_USUAL_WRONG_BITS, _MOST_WRONG_BITS = 7, 13
_AGREEING_SHARE = 0.9  # of the codes in the time that two utterances share
_CONTAINED = 0.9
_CROWDED, _CROWDED_VOTES = 50, 2  # stored codes under one key, and the close ones that a candidate among those needs


class Fingerprint(NamedTuple):
    frames: int  # the audio's length
    times: np.ndarray  # (N,) int32, the frames that are kept
    codes: np.ndarray  # (N,) uint64

    @property
    def seconds(self) -> float:
        return self.frames / FRAMES_PER_SECOND


class Match(NamedTuple):
    key: str
    offset: float  # seconds into that utterance at which the audio that was looked for starts
    shared: float  # seconds


def audio_codes(samples: np.ndarray) -> tuple[np.ndarray, Fingerprint]:
    """Samples (N,) at SAMPLE_RATE -> every frame's code (T,), and the fingerprint to store."""
    frames = len(samples) // _HOP
    padded = np.pad(samples.astype(np.float32), _WINDOW // 2 + _PATCH // 2 * _HOP)
    blocks = [
        _describe(padded[first * _HOP : (min(frames, first + _BLOCK_FRAMES) + _PATCH - 2) * _HOP + _WINDOW])
        for first in range(0, frames, _BLOCK_FRAMES)
    ]
    if not blocks:
        return np.zeros(0, np.uint64), Fingerprint(0, np.zeros(0, np.int32), np.zeros(0, np.uint64))
    codes, loudness, change = map(np.concatenate, zip(*blocks, strict=True))
    is_telling = (loudness > _LOUD_ENOUGH * np.percentile(loudness, 95)) & (change > _LEAST_CHANGE)
    if frames > 2 * _REACH and not is_telling[_REACH:-_REACH].any():  # a steady sound changes only where it is cut
        is_telling[:] = False
    times = np.flatnonzero(is_telling)
    times = times[:: _STRIDE if len(times) > 12 * _STRIDE else _STRIDE // 4].astype(np.int32)  # a word needs more
    return codes, Fingerprint(frames, times, codes[times])


def _describe(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The code, the loudness and the change of spectral shape of each patch, (T,) each."""
    window, bands, over_time, over_bands, order = _bases()
    spectra = np.fft.rfft(sliding_window_view(samples, _WINDOW)[::_HOP] * window)
    amplitudes = ((spectra.real**2 + spectra.imag**2) @ bands) ** 0.25  # (T + 31, 24)
    terms = sliding_window_view(amplitudes @ over_bands, _PATCH, axis=0) @ over_time  # (T, spectral, temporal)
    codes = np.packbits(np.ascontiguousarray(terms.reshape(len(terms), -1)[:, order] > 0), axis=1).view("<u8")[:, 0]
    loudness = terms[:, 0, 0] + 1e-20
    # One sound that only swells and fades is the product of its mean spectrum and its envelope.
    reshaping = terms - terms[:, :, :1] * terms[:, :1, :] / loudness[:, None, None]
    return codes, loudness, np.linalg.norm(reshaping, axis=(1, 2)) / loudness


@cache
def _bases() -> tuple[np.ndarray, ...]:
    """The window, the bands, the cosines over time and over bands, and the terms that give the bits, coarsest first."""
    edges = np.geomspace(600, 3700, _BANDS + 2) - 300
    hertz = np.fft.rfftfreq(_WINDOW, 1 / SAMPLE_RATE)
    bands = np.stack([np.interp(hertz, edges[n : n + 3], [0, 1, 0]) * hertz for n in range(_BANDS)], axis=1)
    over_time, over_bands = (
        np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(count)) / size)
        for size, count in ((_PATCH, 6), (_BANDS, 16))
    )
    spectral, temporal = np.indices((16, 6)).reshape(2, -1)
    order = np.argsort(np.where(temporal > 0, spectral + 4 * temporal, np.inf), kind="stable")[:64]
    return (*(one.astype(np.float32) for one in (np.hanning(_WINDOW), bands, over_time, over_bands)), order)


class FingerprintIndex:
    def __init__(self, prints: Mapping[str, Fingerprint]) -> None:
        self._keys = [*prints]
        self._prints = [*prints.values()]
        sizes = [len(one.times) for one in self._prints]
        codes = np.concatenate([np.zeros(0, np.uint64), *(one.codes for one in self._prints)])
        order = np.argsort(coarse := codes.astype(np.uint32), kind="stable")
        self._fine = (codes >> np.uint64(32)).astype(np.uint32)[order]
        self._coarse = coarse[order]
        self._owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[order]
        self._times = np.concatenate([np.zeros(0, np.int32), *(one.times for one in self._prints)])[order]

    def matches(self, codes: np.ndarray, least_seconds: float = SURE_SECONDS) -> list[Match]:
        """The stored utterances that share speech with the audio of these codes (T,).

        The two must share nearly all of the shorter, or else `least_seconds`.
        """
        found: dict[int, tuple[float, Match]] = {}
        for owner, offset in self._candidates(codes):
            stored = self._prints[owner]
            shared = min(stored.frames, offset + len(codes)) - max(0, offset)
            if shared < _CONTAINED * min(stored.frames, len(codes)) and shared < least_seconds * FRAMES_PER_SECOND:
                continue
            if (wrong := _disagreement(stored, codes, offset)) < found.get(owner, (np.inf,))[0]:
                found[owner] = wrong, Match(self._keys[owner], offset / FRAMES_PER_SECOND, shared / FRAMES_PER_SECOND)
        return [match for _, match in found.values()]

    def _candidates(self, codes: np.ndarray) -> list[tuple[int, int]]:
        """Owners and offsets. A crowded key is a common sound or a clip with many copies, and finer bits tell which."""
        coarse = codes.astype(np.uint32)
        first = self._coarse.searchsorted(coarse, "left")
        counts = self._coarse.searchsorted(coarse, "right") - first
        rows = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        frames = np.repeat(np.arange(len(codes)), counts)
        pairs = np.stack([self._owners[rows], self._times[rows] - frames], axis=1)
        is_crowded = counts[frames] > _CROWDED
        fine = (codes[frames[is_crowded]] >> np.uint64(32)).astype(np.uint32)
        is_close = _bit_counts(self._fine[rows[is_crowded]] ^ fine) <= _USUAL_WRONG_BITS
        votes = Counter(map(tuple, pairs[is_crowded][is_close].tolist()))
        voted = (pair for pair, count in votes.items() if count >= _CROWDED_VOTES)
        return sorted({*map(tuple, pairs[~is_crowded].tolist()), *voted})


def _disagreement(stored: Fingerprint, codes: np.ndarray, offset: int) -> float:
    """The mean number of wrong bits where the two overlap, or infinity if they are not the same speech."""
    # A patch at a cut holds silence in one and speech in the other.
    edge = min(_REACH, min(stored.frames, len(codes)) // 4)
    first, last = max(0, offset) + edge, min(stored.frames, offset + len(codes)) - edge
    if (inside := (stored.times >= first) & (stored.times < last)).sum() < 4:
        return np.inf
    wrong = _bit_counts(stored.codes[inside] ^ codes[stored.times[inside] - offset])
    is_same = (wrong <= _MOST_WRONG_BITS).mean() >= _AGREEING_SHARE and np.median(wrong) <= _USUAL_WRONG_BITS
    return float(wrong.mean()) if is_same else np.inf


def _bit_counts(codes: np.ndarray) -> np.ndarray:
    """(N,) -> (N,)"""
    return np.unpackbits(codes.view(np.uint8)).reshape(-1, 8 * codes.itemsize).sum(axis=1)


def save_fingerprints(prints: Mapping[str, Fingerprint], path: Path) -> None:
    arrays = {
        "keys": np.frombuffer("\n".join(prints).encode(), np.uint8),
        "frames": np.array([one.frames for one in prints.values()], np.int64),
        "sizes": np.array([len(one.times) for one in prints.values()], np.int64),
        "times": np.concatenate([np.zeros(0, np.int32), *(one.times for one in prints.values())]),
        "codes": np.concatenate([np.zeros(0, np.uint64), *(one.codes for one in prints.values())]),
    }
    save_arrays(path, FORMAT_VERSION, arrays)


def load_fingerprints(path: Path) -> dict[str, Fingerprint]:
    """A file that does not exist holds none."""

    def build(stored: Mapping[str, np.ndarray]) -> dict[str, Fingerprint]:
        ends = stored["sizes"].cumsum()
        times = np.split(stored["times"], ends)
        codes = np.split(stored["codes"], ends)
        prints = map(Fingerprint, stored["frames"].tolist(), times, codes)
        return dict(zip(stored["keys"].tobytes().decode().split(), prints, strict=True))

    return load_arrays(path, FORMAT_VERSION, build) if path.is_file() else {}
