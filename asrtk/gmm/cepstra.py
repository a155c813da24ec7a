"""The aligner's own features: cepstra with deltas, less each speaker's mean."""

from collections.abc import Iterable
from functools import cache

import numpy as np

NUM_CEPS = 13
_NUM_BANDS = 23


@cache
def _band_weights(bins: int) -> np.ndarray:
    """(bins, bands): triangles that pool narrow mel bins into bands too wide to resolve pitch."""
    bands = min(_NUM_BANDS, bins)
    centres = (np.arange(bins)[:, None] + 1) * (bands + 1) / (bins + 1)
    return np.maximum(0, 1 - np.abs(centres - np.arange(1, bands + 1))).astype(np.float32)


@cache
def _dct(bands: int) -> np.ndarray:
    angles = np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(min(NUM_CEPS, bands))
    return (np.cos(angles) * np.sqrt(2 / bands)).astype(np.float32)


def static_cepstra(feats: np.ndarray, is_log_mel: bool) -> np.ndarray:
    """Filterbanks or MFCCs (T, D) -> (T, 13). Deriving them saves a second pass over the audio."""
    if not is_log_mel:
        return feats[:, :NUM_CEPS]
    bands = np.log(np.exp(feats) @ _band_weights(feats.shape[1]))
    return bands @ _dct(bands.shape[1])


def speaker_means(cepstra: Iterable[tuple[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The mean frame of each speaker, from (speaker, static cepstra) pairs."""
    totals: dict[str, tuple[np.ndarray, int]] = {}
    for speaker, matrix in cepstra:
        total, frames = totals.get(speaker, (0.0, 0))
        totals[speaker] = (total + matrix.sum(axis=0, dtype=np.float64), frames + len(matrix))
    return {speaker: (total / frames).astype(np.float32) for speaker, (total, frames) in totals.items()}


def add_deltas(static: np.ndarray) -> np.ndarray:
    """(T, C) -> (T, 3 * C), as Kaldi's add-deltas gives them."""

    def slope(x: np.ndarray) -> np.ndarray:
        return (x[3:-1] - x[1:-3] + 2 * (x[4:] - x[:-4])) / 10

    delta = slope(np.pad(static, ((4, 4), (0, 0)), mode="edge"))
    return np.hstack([static, delta[2:-2], slope(delta)]).astype(np.float32)
