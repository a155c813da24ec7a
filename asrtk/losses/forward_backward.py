"""The compiled forward-backward pass over a `Lattice`."""

import math

import numpy as np
from numba import njit

compiled = njit(cache=True, nogil=True)


@compiled
def _log_add(a: float, b: float) -> float:
    if a < b:
        a, b = b, a
    return a if b == -np.inf else a + math.log1p(math.exp(b - a))


@compiled
def forward_backward(
    arcs: np.ndarray, utterance_starts: np.ndarray, column_starts: np.ndarray, frame: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each utterance's log probability (B,), and the posterior (N, 2) of each arc.

    `arcs` (N, 2) holds the log probabilities of each cell's blank and of its next label.
    """
    totals = np.empty(len(utterance_starts) - 1)
    posteriors = np.zeros((len(arcs), 2))
    reach, finish = np.empty(len(arcs)), np.empty(len(arcs))
    for utterance in range(len(totals)):
        first_column, last_column = utterance_starts[utterance], utterance_starts[utterance + 1] - 1
        for column in range(first_column, last_column + 1):
            start, end = column_starts[column], column_starts[column + 1]
            for cell in range(start, end):
                score = reach[cell - 1] + arcs[cell - 1, 0] if cell > start else -np.inf
                if column == first_column:
                    score = score if cell > start else 0.0
                elif frame[cell] <= frame[start - 1]:
                    source = start - 1 - (frame[start - 1] - frame[cell])
                    score = _log_add(score, reach[source] + arcs[source, 1])
                reach[cell] = score
        final = column_starts[last_column + 1] - 1
        total = totals[utterance] = reach[final] + arcs[final, 0]
        for column in range(last_column, first_column - 1, -1):
            start, end = column_starts[column], column_starts[column + 1]
            for cell in range(end - 1, start - 1, -1):
                by_blank = by_label = -np.inf
                if cell == final:
                    by_blank = arcs[cell, 0]
                elif cell < end - 1:
                    by_blank = arcs[cell, 0] + finish[cell + 1]
                if column < last_column and frame[cell] >= frame[end]:
                    by_label = arcs[cell, 1] + finish[end + frame[cell] - frame[end]]
                finish[cell] = _log_add(by_blank, by_label)
                posteriors[cell, 0] = math.exp(reach[cell] + by_blank - total)
                posteriors[cell, 1] = math.exp(reach[cell] + by_label - total)
    return totals, posteriors
