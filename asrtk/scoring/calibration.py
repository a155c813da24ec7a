"""Turning a word's raw confidence into the chance that it is right."""

import math
from collections.abc import Sequence

import kaldialign
import numpy as np

_UNCHANGED = np.array([1.0, 0.0, 0.0])  # the weights of the raw log odds, of the log of the length, and the bias
_PRIOR, _STEPS, _BINS = 2.0, 500, 10  # the first is the precision of a prior around those


def _inputs(confidence: float, letters: int) -> list[float]:
    clipped = min(max(confidence, 1e-6), 1 - 1e-6)
    return [math.log(clipped / (1 - clipped)), math.log(max(letters, 1)), 1.0]


def calibrated(confidence: float, letters: int, weights: Sequence[float]) -> float:
    """Without weights, it is left as it is."""
    if not weights:
        return confidence
    return 0.5 + 0.5 * math.tanh(sum(x * w for x, w in zip(_inputs(confidence, letters), weights, strict=True)) / 2)


def fit_calibration(confidences: Sequence[float], letters: Sequence[int], is_right: Sequence[bool]) -> list[float]:
    """Logistic regression. Its steps bound the curvature, so each one lowers the loss."""
    inputs = np.array([*map(_inputs, confidences, letters)]).reshape(-1, 3)
    weights = _UNCHANGED.copy()
    bound = np.linalg.inv(inputs.T @ inputs / 4 + _PRIOR * np.eye(3))
    for _ in range(_STEPS):
        errors = 0.5 + 0.5 * np.tanh(inputs @ weights / 2) - np.array(is_right)
        weights -= bound @ (inputs.T @ errors + _PRIOR * (weights - _UNCHANGED))
    return [round(weight, 4) for weight in weights.tolist()]


def right_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[bool]:
    """For each word of the hypothesis."""
    return [ref == hyp for ref, hyp in kaldialign.align(reference, hypothesis, " ") if hyp != " "]


def calibration_error(confidences: Sequence[float], is_right: Sequence[bool]) -> float:
    """The expected calibration error: how far confidence is from accuracy, over ten bins of equal width."""
    bins = np.minimum((np.array(confidences) * _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, np.array(confidences) - np.array(is_right))).sum() / max(len(bins), 1))
