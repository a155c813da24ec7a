"""Augmentation that edits an utterance along its forced alignment: shorter pauses, and phrases in a new order."""

from typing import NamedTuple

import numpy as np

from asrtk.features.augment import AugmentConfig
from asrtk.features.config import HOP_MS

_KEPT_EDGE_MS = 80  # at each end of a pause, where a word's release or onset may lie


class Recut(NamedTuple):
    frames: np.ndarray  # (T',) the old frame that each new one is
    tokens: np.ndarray  # (U,) the old position of each token
    spans: np.ndarray  # (U, 2) in new frames


def recut(
    spans: np.ndarray,
    is_space: np.ndarray,
    starts_word: np.ndarray,
    frames: int,
    config: AugmentConfig,
    rng: np.random.Generator,
    frame_ms: int = HOP_MS,
) -> Recut:
    """For spans (U, 2) in frames and two flags (U,). The first phrase stays first, as no space comes before it."""
    spans, edge = np.minimum(spans, frames), _KEPT_EDGE_MS // frame_ms
    is_kept = np.ones(frames, dtype=bool)
    for start, end in [(0, spans[0, 0]), *spans[is_space], (spans[-1, 1], frames)]:
        if rng.random() < config.trim_pauses:
            is_kept[start + edge : max(0, end - edge)] = False
    kept, spans = np.flatnonzero(is_kept), np.append(0, is_kept.cumsum())[spans]

    cuts = np.flatnonzero(starts_word[1:] & (rng.random(len(spans) - 1) < config.shuffle_words)) + 1
    edges = np.concatenate([[0], spans[cuts, 0], spans[-1:, 1]])
    order = np.append(0, 1 + rng.permutation(len(cuts)))
    sizes = np.diff(edges)[order]
    shifts = np.cumsum(sizes) - sizes - edges[order]
    positions = np.split(np.arange(len(spans)), cuts)
    return Recut(
        np.concatenate([*(kept[edges[n] : edges[n + 1]] for n in order), kept[edges[-1] :]]),
        np.concatenate([positions[n] for n in order]),
        np.concatenate([spans[positions[n]] + shift for n, shift in zip(order, shifts, strict=True)]),
    )
