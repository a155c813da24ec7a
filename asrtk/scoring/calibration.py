"""Turning the evidence on a word into the chance that it is right, and judging the result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import kaldialign
import numpy as np

from asrtk.text.timed import DOUBTFUL

_UNCHANGED = np.array([1.0, 0.0, 0.0])  # the weights of the raw log odds, of the log of the length, and the bias
_PRIOR, _STEPS, _BINS = 2.0, 500, 10  # the first is the precision of a prior around those
_CAUGHT, _PRECISION = 0.7, 0.55  # of the marks


def _inputs(confidence: float, letters: int) -> list[float]:
    clipped = min(max(confidence, 1e-6), 1 - 1e-6)
    return [math.log(clipped / (1 - clipped)), math.log(max(letters, 1)), 1.0]


def calibrated(confidence: float, letters: int, weights: Sequence[float]) -> float:
    """Without weights, it is left as it is."""
    if not weights:
        return confidence
    return 0.5 + 0.5 * math.tanh(sum(x * w for x, w in zip(_inputs(confidence, letters), weights, strict=True)) / 2)


def fit_calibration(confidences: Sequence[float], letters: Sequence[int], is_right: Sequence[bool]) -> list[float]:
    return fit_logistic(np.array([*map(_inputs, confidences, letters)]).reshape(-1, 3), is_right, _UNCHANGED)


def fit_logistic(inputs: np.ndarray, is_right: Sequence[bool], usual: np.ndarray) -> list[float]:
    """Inputs (N, D) -> weights, with a prior around `usual` (D,). The steps bound the curvature, so each one gains."""
    weights = usual.copy()
    bound = np.linalg.inv(inputs.T @ inputs / 4 + _PRIOR * np.eye(len(usual)))
    for _ in range(_STEPS):
        errors = sigmoid(inputs @ weights) - np.array(is_right)
        weights -= bound @ (inputs.T @ errors + _PRIOR * (weights - usual))
    return [round(weight, 4) for weight in weights.tolist()]


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


class Marks(NamedTuple):
    """What marking the words under some confidence achieves."""

    caught: float  # the share of the wrong words that are marked
    precision: float  # the share of the marked words that are wrong

    @classmethod
    def of(cls, is_marked: Sequence[bool], is_right: Sequence[bool]) -> "Marks":
        found = sum(marked and not right for marked, right in zip(is_marked, is_right, strict=True))
        return cls(found / max(1, len(is_right) - sum(is_right)), found / max(1, sum(is_marked)))


def doubt_threshold(confidences: np.ndarray) -> float:
    """From calibrated confidences (N,), return one that marks most of the errors, and more wrong words than right."""
    ranked = np.sort(confidences)
    errors = (1 - ranked).cumsum()
    is_wanted = (errors <= _CAUGHT * errors[-1]) & (errors / np.arange(1, len(ranked) + 1) >= _PRECISION)
    return round(float(ranked[is_wanted].max(initial=DOUBTFUL)), 3)


def area_under_curve(confidences: Sequence[float], is_right: Sequence[bool]) -> float:
    """Return the chance that a right word has a higher confidence than a wrong one."""
    values = np.array(confidences)
    right = values[np.array(is_right, dtype=bool)]
    wrong = np.sort(values[~np.array(is_right, dtype=bool)])
    below = np.searchsorted(wrong, right, "left") + np.searchsorted(wrong, right, "right")
    return float(below.sum() / max(1, 2 * len(right) * len(wrong)))


def right_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[bool]:
    """For each word of the hypothesis."""
    return [ref == hyp for ref, hyp in kaldialign.align(reference, hypothesis, " ") if hyp != " "]


def calibration_error(confidences: Sequence[float], is_right: Sequence[bool]) -> float:
    """The expected calibration error: how far confidence is from accuracy, over ten bins of equal width."""
    bins = np.minimum((np.array(confidences) * _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, np.array(confidences) - np.array(is_right))).sum() / max(len(bins), 1))
