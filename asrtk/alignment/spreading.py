"""A first guess at the times of a transcript's lines, from their lengths and the pauses alone."""

import numpy as np
from numba import njit

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.06, 0.8  # seconds. One that is longer is no more likely to end a line.
_PAUSE_GAIN = 2.0  # in log likelihood, for each doubling of a pause at a line's end
_EVEN_SECONDS = 0.4  # between the places where a line may end though there is no pause
_SPREAD, _SPREAD_OF_ONE_LETTER = 0.12, 0.7  # of the log of a line's length, about the mean pace
_MOST_DRIFT, _LONGEST_LINE = 400, 150  # in such places


def spread_lines(letters: np.ndarray, times: np.ndarray, is_quiet: np.ndarray, frame_seconds: float) -> np.ndarray:
    """The lines' numbers of letters (N,), and each frame's time and quietness (T,) -> the frames (N + 1,) between.

    A line should last as its letters do at the mean pace, and end in a pause. Frames may be missing, in long pauses.
    """
    loud = np.flatnonzero(~is_quiet)
    pauses = np.diff(times[loud]) - frame_seconds
    is_place = (pauses >= _SHORTEST_PAUSE) | (np.arange(1, len(loud)) % round(_EVEN_SECONDS / frame_seconds) == 0)
    clock = np.concatenate([[0], np.flatnonzero(is_place) + 1, [len(loud)]])  # loud frames before each place
    gains = _PAUSE_GAIN * np.log2(np.pad(pauses[is_place], 1).clip(_SHORTEST_PAUSE / 2, _LONGEST_PAUSE))
    wanted = letters.clip(min=1) * len(loud) / letters.clip(min=1).sum()
    spreads = _SPREAD + _SPREAD_OF_ONE_LETTER / np.sqrt(letters.clip(min=1))
    ends = clock[_best_places(clock, gains, wanted, spreads, np.searchsorted(clock, wanted.cumsum() - 1e-6))]
    return np.concatenate([[0], (loud[ends[:-1] - 1] + loud[ends[:-1].clip(max=len(loud) - 1)] + 1) // 2, [len(times)]])


@njit(cache=True)
def _best_places(
    clock: np.ndarray, gains: np.ndarray, wanted: np.ndarray, spreads: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    """The place (N,) at which each line ends, within `_MOST_DRIFT` of the expected one."""
    scores = np.full(len(clock), -np.inf)
    scores[0] = 0.0
    steps = np.zeros((len(wanted), 2 * _MOST_DRIFT + 1), np.int16)
    for line in range(len(wanted)):
        following, first = np.full(len(clock), -np.inf), expected[line] - _MOST_DRIFT
        for end in range(max(1, first), min(len(clock), first + steps.shape[1])):
            for start in range(max(0, end - _LONGEST_LINE), end + 1):
                misfit = np.log((clock[end] - clock[start] + 0.5) / wanted[line]) / spreads[line]
                score = scores[start] + gains[end] - misfit**2 / 2
                if score > following[end]:
                    following[end], steps[line, end - first] = score, end - start
        scores[:] = following
    places, end = np.zeros(len(wanted), np.int64), len(clock) - 1
    for line in range(len(wanted) - 1, -1, -1):
        places[line] = end
        end -= steps[line, min(max(end - expected[line] + _MOST_DRIFT, 0), steps.shape[1] - 1)]
    return places
