"""The places at which a string of letters may have been said, by CTC's forward algorithm from every step."""

import numpy as np
from numba import njit

from asrtk.keywords.posteriors import COST_STEP, SPACE, Posteriors

# These were chosen on the dev sets of Jinghpaw, Persian and Mboshi.
_POWER = 0.8  # flattens the posteriors, as a model is too sure of itself
_UNHEARD = 1e-3  # the posterior of a letter that was pruned, and the weight of one that is left out
_STRAY_SPACE = 0.4  # the weight of a space inside a word, and of none between two
_LEAST_OF_A_LETTER, _LEAST = 0.1, 1e-12
_TINY = 1e-200  # keeps a long query's sums from the denormal numbers, which are slow
_CHANCES = np.exp(-_POWER * COST_STEP * np.arange(256))


def least_posterior(letters: np.ndarray) -> float:
    """Return the posterior under which a place is given up. The longer a query, the more of it may be misheard."""
    return max(_LEAST, _LEAST_OF_A_LETTER ** (1 + int(np.count_nonzero(letters != SPACE))))


def spot(posteriors: Posteriors, letters: np.ndarray, alphabet_size: int) -> tuple[np.ndarray, np.ndarray]:
    """Letters (U,) -> the seconds (N, 2) of their places, which do not overlap, and their log posteriors (N,).

    A `SPACE` at an end asks for the edge of a word there. A letter may be `alphabet_size`, which the model lacks.
    """
    least = least_posterior(letters)
    arcs = _arcs(letters)
    steps, found = _forward(posteriors.sizes, posteriors.letters, posteriors.costs, letters, arcs, alphabet_size, least)
    return posteriors.times_ms[steps] / 1000, np.log(found)


def _arcs(letters: np.ndarray) -> np.ndarray:
    """Return the weights (5, U) of the ways into each letter, and on from it.

    They are: from itself, from the letter before, from the one before that, from the blank after that one, and of a
    space in place of its own blank. A path is counted from the last step of its first letter to the first step of its
    last, so that none is counted twice.
    """
    padded = np.pad(letters, 2, constant_values=-1)
    before = padded[1:-3]
    two_before = padded[:-4]
    following = padded[3:-1]
    stay = np.ones(len(letters))
    stay[[0, -1]] = 0
    skip = np.where(before == SPACE, _STRAY_SPACE, _UNHEARD)
    stray = np.where((letters == SPACE) | (following == SPACE), 0.0, _STRAY_SPACE)
    direct, skip_direct = (np.where(source == letters, _UNHEARD, 1.0) for source in (before, two_before))
    return np.stack([stay, direct, skip * skip_direct, skip, stray])


@njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def _forward(
    sizes: np.ndarray,
    entries: np.ndarray,
    costs: np.ndarray,
    letters: np.ndarray,
    arcs: np.ndarray,
    alphabet_size: int,
    least: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps (N, 2) of each place's first and last letters, and its posterior (N,).

    `inside[0, u + 2]` sums the paths that are in letter u, and `after[0, u + 2]` those in the blanks after it. Row 1
    weights each path by the step at which it began, which gives the mean of those steps with no branch to mispredict.
    """
    count = len(letters)
    final = count + 1
    last_letter = final - 1 if letters[-1] == SPACE else final
    stay, direct, skip_direct, skip, stray = arcs[0], arcs[1], arcs[2], arcs[3], arcs[4]
    row = np.zeros(alphabet_size + 1)
    row_steps = np.full(alphabet_size + 1, -1)  # at which each was set, as clearing the row would cost more
    wanted = np.append(letters, [0, SPACE]).astype(np.uint64)
    heard = np.zeros(count + 2)
    inside, after = np.zeros((2, count + 2)), np.zeros((2, count + 2))
    next_inside, next_after = np.zeros((2, count + 2)), np.zeros((2, count + 2))
    spans = np.empty((len(sizes), 2), np.int64)
    totals = np.empty(len(sizes))
    found = ended = 0
    entry = np.uint64(0)
    peak = 0.0
    for step in range(len(sizes)):
        end = entry + np.uint64(sizes[step])
        total = _TINY
        for place in range(entry, end):
            row[entries[place]] = _CHANCES[costs[place]]
            row_steps[entries[place]] = step
            total += _CHANCES[costs[place]]
        for u in range(count + 2):
            heard[u] = max(_UNHEARD, row[wanted[u]] * (row_steps[wanted[u]] == step) / total)
        blank = heard[count]
        space = heard[count + 1]
        entry = end

        for part in range(2):
            for u in range(count):
                entering = direct[u] * inside[part, u + 1] + after[part, u + 1]
                skipping = skip_direct[u] * inside[part, u] + skip[u] * after[part, u]
                next_inside[part, u + 2] = (stay[u] * inside[part, u + 2] + entering + skipping + _TINY) * heard[u]
                next_after[part, u + 2] = (after[part, u + 2] + inside[part, u + 2]) * (blank + stray[u] * space)
        next_inside[0, 2] = heard[0]
        next_inside[1, 2] = heard[0] * step
        if letters[0] == SPACE:  # the place begins at the letter after it
            next_inside[1, 2] = heard[0] * (step + 1)
            next_after[1, 2] = next_after[0, 2] * (step + 1)
        for part in range(2):
            for u in range(count):
                inside[part, u + 2] = next_inside[part, u + 2]
                after[part, u + 2] = next_after[part, u + 2]

        if last_letter == final or inside[0, last_letter] > after[0, last_letter]:
            ended = step
        chance = inside[0, final]
        if chance > least:
            began = min(step, int(inside[1, final] / chance + 0.5))
            if not found or began > spans[found - 1, 1]:
                found += 1
                totals[found - 1] = peak = 0.0
            totals[found - 1] += chance
            if chance > peak:
                peak = chance
                spans[found - 1, 0] = began
                spans[found - 1, 1] = max(ended, began)
    return spans[:found].copy(), np.minimum(totals[:found], 1.0)
