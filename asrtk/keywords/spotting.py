"""The places at which a string of letters may have been said, by CTC's forward algorithm from every step."""

import numpy as np
from numba import njit

from asrtk.keywords.posteriors import COST_STEP, SPACE, Posteriors

# These were chosen on the dev sets of Jinghpaw, Persian and Mboshi.
_POWER = 0.8  # flattens the posteriors, as a model is too sure of itself
_UNHEARD = 1e-3  # the posterior of a letter that was pruned, and the weight of one that is left out
_STRAY_SPACE = 0.4  # the weight of a space inside a word, and of none between two
_LEAST_OF_A_LETTER, _LEAST = 0.1, 1e-12
_CHANCES = np.exp(-_POWER * COST_STEP * np.arange(256))


def least_posterior(letters: np.ndarray) -> float:
    """Return the posterior under which a place is given up. The longer a query, the more of it may be misheard."""
    return max(_LEAST, _LEAST_OF_A_LETTER ** (1 + int(np.count_nonzero(letters != SPACE))))


def spot(posteriors: Posteriors, letters: np.ndarray, alphabet_size: int) -> tuple[np.ndarray, np.ndarray]:
    """Letters (U,) -> the seconds (N, 2) of their places, which do not overlap, and their log posteriors (N,).

    A `SPACE` at an end asks for the edge of a word there. A letter may be `alphabet_size`, which the model lacks.
    """
    least = least_posterior(letters)
    steps, found = _forward(posteriors.sizes, posteriors.letters, posteriors.costs, letters, alphabet_size, least)
    return posteriors.times_ms[steps] / 1000, np.log(found)


@njit(cache=True, nogil=True, error_model="numpy")
def _forward(
    sizes: np.ndarray, entries: np.ndarray, costs: np.ndarray, letters: np.ndarray, alphabet_size: int, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps (N, 2) of each place's first and last letters, and its posterior (N,).

    `inside[u]` sums the paths that are in letter u, and `after[u]` those in the blanks after it. Each remembers the
    step at which the likeliest of its paths began. A path is counted from the last step of its first letter to the
    first step of its last, so that none is counted twice.
    """
    final = len(letters) - 1
    first_letter = 1 if letters[0] == SPACE else 0
    last_letter = final - 1 if letters[final] == SPACE else final
    row = np.full(alphabet_size + 1, _UNHEARD)
    inside = np.zeros(final + 1)
    after = np.zeros(final + 1)
    inside_began = np.zeros(final + 1, np.int64)
    after_began = np.zeros(final + 1, np.int64)
    spans = np.empty((len(sizes), 2), np.int64)
    totals = np.empty(len(sizes))
    found = reach = entry = ended = 0  # no path is past the letter `reach`
    peak = 0.0
    for step in range(len(sizes)):
        scale = 0.0
        for place in range(entry, entry + sizes[step]):
            scale += _CHANCES[costs[place]]
        for place in range(entry, entry + sizes[step]):
            row[entries[place]] = max(_UNHEARD, _CHANCES[costs[place]] / scale)
        top = min(final, reach + 2)
        reach = 0
        for u in range(top, -1, -1):
            staying = inside[u] if 0 < u < final else 0.0
            total = 1.0 if u == 0 else staying
            best = staying
            began = inside_began[u]
            for source in range(max(0, u - 2), u):
                weight = 1.0 if source == u - 1 else _STRAY_SPACE if letters[u - 1] == SPACE else _UNHEARD
                direct = weight * inside[source] * (_UNHEARD if letters[source] == letters[u] else 1.0)
                waited = weight * after[source]
                total += direct + waited
                if max(direct, waited) > best:
                    best = max(direct, waited)
                    began = inside_began[source] if direct > waited else after_began[source]
            if u == 0 or (u == first_letter and best > staying):
                began = step
            if u < final:
                is_by_space = letters[u] == SPACE or letters[u + 1] == SPACE
                after_began[u] = inside_began[u] if inside[u] > after[u] else after_began[u]
                after[u] = (after[u] + inside[u]) * (row[0] + (0.0 if is_by_space else _STRAY_SPACE * row[SPACE]))
            inside[u] = total * row[letters[u]]
            inside_began[u] = began
            if inside[u] + after[u] < least:
                inside[u] = after[u] = 0.0
            else:
                reach = max(reach, u)
        for place in range(entry, entry + sizes[step]):
            row[entries[place]] = _UNHEARD
        entry += sizes[step]

        if inside[last_letter] > after[last_letter]:
            ended = step
        if inside[final] > 0:
            if not found or inside_began[final] > spans[found - 1, 1]:
                found += 1
                totals[found - 1] = peak = 0.0
            totals[found - 1] += inside[final]
            if inside[final] > peak:
                peak = inside[final]
                spans[found - 1, 0] = inside_began[final]
                spans[found - 1, 1] = max(ended, inside_began[final])
    return spans[:found].copy(), np.minimum(totals[:found], 1.0)
