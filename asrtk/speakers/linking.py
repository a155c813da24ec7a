"""Agglomerative clustering of voices' embeddings, which allows for how unsure the embedding of a short turn is.

A plain clustering takes a cough or a whispered word for a speaker, and then has to split the narrator to find her
interviewer. Here the distance that noise alone would give is subtracted, and the rest counts less the noisier it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrtk.speakers.networks import unit

# These are squared distances between embeddings of length 1.
_NOISE_OF_A_SECOND = 0.22
_LEAST_NOISE = 0.02  # of any amount of speech in one window
_OTHER_SESSION = 0.04  # what another day and microphone add
_TRUSTED_NOISE = 0.1  # at which a distance counts half
_SAME_WINDOW = 0.05  # added where the segmentation has heard two voices as different
_SURELY_SAME = 0.06  # nearer voices are one, even if more speakers were asked for
_LIKELY_SAME = 0.13  # likewise, if no number was given
_KNOWN_VOICE = 0.06  # a voice this near to a known one gets its name
_SHORTEST_SECONDS = 0.3
_LEAST_WEIGHT = 10.0


class Voice(NamedTuple):
    embedding: np.ndarray  # (D,)
    seconds: float
    window: int  # -1 for a known voice, which is not from this recording
    name: str = ""


def link_voices(voices: Sequence[Voice], count: int | None, most: int) -> tuple[np.ndarray, list[str]]:
    """Return each voice's cluster (N,), and each cluster's name or ''. No two names ever share a cluster.

    The recording's own voices fall into at most `count` clusters, or without it at most `most`.
    """
    clusters = _Clusters(voices)
    firsts: dict[str, int] = {}
    for number, voice in enumerate(voices):
        if voice.name and firsts.setdefault(voice.name, number) != number:
            clusters.merge(firsts[voice.name], number)
    while True:
        pair, cost = clusters.nearest()
        is_same = cost <= (_SURELY_SAME if count else _LIKELY_SAME)
        are_too_many = clusters.is_present.sum() > (count or most)
        if not is_same and not (are_too_many and cost < np.inf):
            return clusters.labels, clusters.names
        clusters.merge(*pair)


class _Clusters:
    """A cluster has the number of one of its voices."""

    def __init__(self, voices: Sequence[Voice]) -> None:
        windows = np.array([voice.window for voice in voices])
        seconds = np.array([voice.seconds for voice in voices]).clip(min=_SHORTEST_SECONDS)
        self.labels = np.arange(len(voices))
        self.names = [voice.name for voice in voices]
        self.is_present = windows >= 0
        self._is_named = np.array([bool(name) for name in self.names])
        self._is_alive = np.ones(len(voices), dtype=bool)
        self._noise = _NOISE_OF_A_SECOND / seconds + np.where(self.is_present, _LEAST_NOISE, _OTHER_SESSION)
        self._weights = 1 / self._noise
        self._sums = np.array([voice.embedding for voice in voices]) * self._weights[:, None]
        self._directions = unit(self._sums).astype(np.float32)
        # Only the few voices of one window are kept apart, so this is no table of all pairs.
        self._apart: list[dict[int, float]] = [
            {
                int(other): min(self._weights[[number, other]])
                for other in np.flatnonzero((windows == window) & self.is_present)
                if other != number
            }
            for number, window in enumerate(windows)
        ]
        self._costs = np.array([self._costs_of(number) for number in range(len(voices))], dtype=np.float32)
        self._partners = self._costs.argmin(axis=1)

    def nearest(self) -> tuple[tuple[int, int], float]:
        numbers = np.arange(len(self._costs))
        costs = self._costs[numbers, self._partners]
        first = int(costs.argmin())
        return (first, int(self._partners[first])), float(costs[first])

    def merge(self, kept: int, gone: int) -> None:
        self.labels[self.labels == gone] = kept
        self.names[kept] = self.names[kept] or self.names[gone]
        self._is_named[kept] |= self._is_named[gone]
        self.is_present[kept] |= self.is_present[gone]
        self.is_present[gone] = self._is_alive[gone] = False
        self._sums[kept] += self._sums[gone]
        self._directions[kept] = unit(self._sums[kept])
        self._weights[kept] += self._weights[gone]
        # Each moment is in two windows, so their sum is only half as sure as it seems.
        self._noise[kept] = min(2 / self._weights[kept], *self._noise[[kept, gone]])
        for other, weight in self._apart[gone].items():
            del self._apart[other][gone]
            if other != kept:
                self._apart[kept][other] = self._apart[other][kept] = self._apart[kept].get(other, 0) + weight
        self._apart[gone] = {}

        self._costs[gone] = self._costs[:, gone] = np.inf
        self._costs[kept] = self._costs[:, kept] = self._costs_of(kept)
        numbers = np.arange(len(self._costs))
        is_stale = self._is_alive & (np.isin(self._partners, [kept, gone]) | (numbers == kept))
        self._partners[self._costs[:, kept] < self._costs[numbers, self._partners]] = kept
        self._partners[is_stale] = self._costs[is_stale].argmin(axis=1)

    def _costs_of(self, number: int) -> np.ndarray:
        """Return what it would cost to merge this cluster with each one (N,)."""
        distances = 2 - 2 * self._directions @ self._directions[number]
        noise = self._noise + self._noise[number]
        costs = (distances - noise) / (1 + noise / _TRUSTED_NOISE)
        for other, weight in self._apart[number].items():
            costs[other] += _SAME_WINDOW * weight / max(_LEAST_WEIGHT, min(self._weights[[number, other]]))
        is_refused = ~self._is_alive | (self._is_named & self._is_named[number])
        is_refused |= (self.is_present != self.is_present[number]) & (costs > _KNOWN_VOICE)
        is_refused[number] = True
        return np.where(is_refused, np.inf, costs)
