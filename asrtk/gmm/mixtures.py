"""Diagonal Gaussian mixtures, one for each HMM state: their update and their growth."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrtk.gmm.kernels import expanded_width

_MIN_FRAMES_TO_UPDATE = 10.0
_MIN_FRAMES_PER_GAUSSIAN = 20.0
_OCCUPANCY_POWER = 0.4  # a state's share of the Gaussians grows with this power of its frames
_SPLIT_DISTANCE = 0.2  # in standard deviations
_OVERSHOOT = 0.5  # EM moves overlapping Gaussians in small steps, so going further saves iterations


@dataclass(frozen=True)
class Mixtures:
    starts: np.ndarray  # (P + 1,) each mixture's slice of the G Gaussians
    weights: np.ndarray  # (G,)
    means: np.ndarray  # (G, D)
    variances: np.ndarray  # (G, D)

    @classmethod
    def flat(cls, count: int, mean: np.ndarray, variance: np.ndarray) -> "Mixtures":
        return cls(np.arange(count + 1), np.ones(count), np.tile(mean, (count, 1)), np.tile(variance, (count, 1)))

    @cached_property
    def linear(self) -> np.ndarray:
        """(G, W): the form that the kernels take."""
        dim = self.means.shape[1]
        linear = np.zeros((len(self.weights), expanded_width(dim)), dtype=np.float32)
        linear[:, :dim] = self.means / self.variances
        linear[:, dim : 2 * dim] = -0.5 / self.variances
        normaliser = (np.log(2 * np.pi * self.variances) + self.means**2 / self.variances).sum(axis=1)
        linear[:, 2 * dim] = np.log(self.weights) - 0.5 * normaliser
        return linear

    def updated(self, stats: np.ndarray, variance_floor: np.ndarray, overshoot: bool = False) -> "Mixtures":
        """The maximum-likelihood update from `kernels.accumulate`. A Gaussian with too few frames stays put."""
        dim = self.means.shape[1]
        counts = stats[:, 2 * dim]
        enough = counts[:, None] >= _MIN_FRAMES_TO_UPDATE
        moments = stats / np.maximum(counts, 1.0)[:, None]
        means = np.where(enough, moments[:, :dim], self.means)
        variances = np.where(enough, np.maximum(moments[:, dim : 2 * dim] - means**2, variance_floor), self.variances)
        sizes = np.diff(self.starts)
        further = overshoot * _OVERSHOOT * np.repeat(sizes > 1, sizes)[:, None]
        means = means + further * (means - self.means)
        variances = np.maximum(variances * (variances / self.variances) ** further, variance_floor)
        weights = counts + 1e-3
        weights /= np.repeat(np.add.reduceat(weights, self.starts[:-1]), sizes)
        return Mixtures(self.starts, weights, means, variances)

    def grown(self, total: int, occupancy: np.ndarray, rng: np.random.Generator) -> "Mixtures":
        """Split the heaviest Gaussians until there are `total`, or the frames `occupancy` (P,) support no more."""
        sizes = np.diff(self.starts)
        claims = np.maximum(occupancy, 1.0) ** _OCCUPANCY_POWER
        queue = [(size / claim, pdf) for pdf, (size, claim) in enumerate(zip(sizes, claims, strict=True))]
        heapq.heapify(queue)
        missing = total - len(self.weights)
        while missing > 0 and queue:
            _, pdf = heapq.heappop(queue)
            if occupancy[pdf] >= (sizes[pdf] + 1) * _MIN_FRAMES_PER_GAUSSIAN:
                sizes[pdf] += 1
                missing -= 1
                heapq.heappush(queue, (sizes[pdf] / claims[pdf], pdf))

        starts = np.cumsum([0, *sizes])
        weights = np.zeros(starts[-1])
        means, variances = np.zeros((2, starts[-1], self.means.shape[1]))
        for pdf, first in enumerate(starts[:-1]):
            old = slice(self.starts[pdf], self.starts[pdf + 1])
            kept = slice(first, first + old.stop - old.start)
            weights[kept], means[kept], variances[kept] = self.weights[old], self.means[old], self.variances[old]
            for new in range(kept.stop, starts[pdf + 1]):
                heaviest = first + weights[first:new].argmax()
                shift = _SPLIT_DISTANCE * np.sqrt(variances[heaviest]) * rng.standard_normal(means.shape[1])
                weights[new] = weights[heaviest] = weights[heaviest] / 2
                variances[new] = variances[heaviest]
                means[new] = means[heaviest] + shift
                means[heaviest] -= shift
        return Mixtures(starts, weights, means, variances)
