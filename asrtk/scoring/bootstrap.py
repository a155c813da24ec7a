"""Bootstrap intervals over utterances (Bisani and Ney, 2004). The resamples are seeded, so a figure repeats."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from asrtk.errors import UserError
from asrtk.scoring.errors import Counts
from asrtk.seeds import seeded_rng

RESAMPLES = 10_000
_DRAWS_AT_ONCE = 100_000


class Estimate(NamedTuple):
    """A rate or a difference of rates, in percent, with its 95% interval."""

    value: float
    low: float
    high: float


def error_rate(counts: Mapping[str, Counts]) -> Estimate:
    keys = sorted(counts)
    return _resample([counts[key].errors for key in keys], [counts[key].length for key in keys])[0]


def paired_difference(baseline: Mapping[str, Counts], other: Mapping[str, Counts]) -> tuple[Estimate, float]:
    """The other's rate less the baseline's, and the two-sided p-value of no difference."""
    keys = sorted(baseline)
    if keys != sorted(other) or any(baseline[key].length != other[key].length for key in keys):
        raise UserError("The two systems were not scored on the same references.", "Decode both on one test set.")
    changes = [other[key].errors - baseline[key].errors for key in keys]
    estimate, rates = _resample(changes, [baseline[key].length for key in keys])
    rarer_side = min(np.count_nonzero(rates <= 0), np.count_nonzero(rates >= 0))
    return estimate, min(1.0, 2 * (int(rarer_side) + 1) / (RESAMPLES + 1))


def _resample(errors: list[int], lengths: list[int]) -> tuple[Estimate, np.ndarray]:
    rng, table = seeded_rng("bootstrap"), np.array([errors, lengths])
    at_once = max(1, _DRAWS_AT_ONCE // len(errors))
    shapes = ((min(at_once, RESAMPLES - done), len(errors)) for done in range(0, RESAMPLES, at_once))
    sums = np.hstack([table.take(rng.integers(len(errors), size=shape), axis=1).sum(axis=2) for shape in shapes])
    rates = 100 * sums[0] / np.maximum(sums[1], 1)
    low, high = np.percentile(rates, [2.5, 97.5]).tolist()
    return Estimate(100 * sum(errors) / max(sum(lengths), 1), low, high), rates
