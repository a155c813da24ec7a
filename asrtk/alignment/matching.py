"""Finding each line of a transcript, in order, among the letters that a recogniser heard.

It is an exact dynamic programme in which lines and speech may both be skipped. Hirschberg's halving keeps its memory
to a few rows, and its time is that of the product of the two lengths.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

PAUSE = -1  # among the recognised letters. It costs as an extra letter does inside a line, and nothing between two.
ANY = -2  # in a line: any one recognised letter, or none, for nothing
OPTIONAL = -3  # in a line: what stands between two of these may be left out, for nothing
MATCH = 4  # so that a line gains while about half of its letters are right
MISMATCH, GAP = 4, 4
SKIP_LINE, SKIP_SPEECH = 10, 10  # of any length
_NEVER = -(1 << 40)


def find_lines(
    lines: Sequence[np.ndarray], recognised: np.ndarray, edge_costs: np.ndarray, match: int = MATCH
) -> list[tuple[int, int] | None]:
    """Letter ids (N_i,) and (H,) -> each line's span [start, end) of the recognised letters, or None if it has none.

    `edge_costs` (H + 1,) is what it costs to start or end a line before each recognised letter.
    """
    if not lines:
        return []
    forwards = (recognised, edge_costs)
    backwards = (recognised[::-1].copy(), edge_costs[::-1].copy())
    if len(lines) == 1:
        return [_find_one(lines[0], forwards, backwards, match)]
    half = len(lines) // 2
    before = _between(_scores(lines[:half], *forwards, match), recognised)
    after = _scores([line[::-1].copy() for line in reversed(lines[half:])], *backwards, match)[::-1]
    cut = int((before + after).argmax())
    first = find_lines(lines[:half], recognised[:cut], edge_costs[: cut + 1], match)
    second = find_lines(lines[half:], recognised[cut:], edge_costs[cut:], match)
    return first + [span and (span[0] + cut, span[1] + cut) for span in second]


_Heard = tuple[np.ndarray, np.ndarray]  # the letters, and the costs of edges


def _find_one(line: np.ndarray, forwards: _Heard, backwards: _Heard, match: int) -> tuple[int, int] | None:
    size = len(forwards[0])
    lead, tail = (_between(_only_at(0, size), recognised) for recognised, _ in (forwards, backwards))
    totals = _through(lead, line, *forwards, match) + tail[::-1]
    if totals[end := int(totals.argmax())] <= lead[-1] - SKIP_LINE:
        return None
    start = int((_through(_only_at(size - end, size), line[::-1].copy(), *backwards, match)[::-1] + lead).argmax())
    return (start, end) if start < end else None


def _only_at(place: int, size: int) -> np.ndarray:
    return np.where(np.arange(size + 1) == place, 0, _NEVER)


def _scores(lines: Sequence[np.ndarray], recognised: np.ndarray, edge_costs: np.ndarray, match: int) -> np.ndarray:
    """(H + 1,): the best score of all these lines, by where the last one that is placed ends."""
    scores = _only_at(0, len(recognised))
    for line in lines:
        scores = np.maximum(
            scores - SKIP_LINE, _through(_between(scores, recognised), line, recognised, edge_costs, match)
        )
    return scores


@njit(cache=True)
def _between(ends: np.ndarray, recognised: np.ndarray) -> np.ndarray:
    """Scores by where a line ends (H + 1,) -> those by where the next one starts."""
    starts = np.empty_like(ends)
    adjacent = _NEVER
    far = _NEVER
    for place in range(len(ends)):
        adjacent = max(adjacent, ends[place]) if place and recognised[place - 1] == PAUSE else ends[place]
        far = max(far, ends[place] - SKIP_SPEECH)
        starts[place] = max(adjacent, far)
    return starts


@njit(cache=True)
def _through(
    starts: np.ndarray, line: np.ndarray, recognised: np.ndarray, edge_costs: np.ndarray, match: int
) -> np.ndarray:
    """Scores by where the line starts (H + 1,) -> those by where it ends."""
    row = starts - edge_costs
    straight = np.empty_like(starts)
    for place in range(len(recognised)):
        row[place + 1] = max(row[place + 1], row[place] - GAP)
    before_option = row
    is_in_option = False
    for letter in line:
        if letter == OPTIONAL:
            if is_in_option:
                row = np.maximum(row, before_option)
            before_option = row.copy()
            is_in_option = not is_in_option
            continue
        if letter == ANY:
            for place in range(len(recognised)):
                straight[place] = max(row[place] - (GAP if recognised[place] == PAUSE else 0), row[place + 1])
        else:
            for place in range(len(recognised)):  # apart from the next loop, so that it is vectorised
                gain = match if recognised[place] == letter else -MISMATCH
                straight[place] = max(row[place] + gain, row[place + 1] - GAP)
            row[0] -= GAP
        last = row[0]
        for place in range(len(recognised)):
            row[place + 1] = last = max(straight[place], last - GAP)
    return row - edge_costs


def score_of(line: np.ndarray, recognised: np.ndarray, match: int = MATCH) -> int:
    """Of a line (N,) against all of those recognised letters (H,)."""
    no_costs = np.zeros(len(recognised) + 1, np.int64)
    return int(_through(_only_at(0, len(recognised)), line, recognised, no_costs, match)[-1])


@njit(cache=True)
def pair_letters(line: np.ndarray, recognised: np.ndarray) -> np.ndarray:
    """A line (N,) with no `OPTIONAL`, and its recognised letters (H,) -> the places (K, 2) of the fewest edits' pairs.

    A letter with no partner has -1 beside it. Ties go to more right letters, and to fewer that `ANY` takes.
    """
    edit = len(recognised) + 1
    wrong = edit + 1
    costs = np.empty((len(line) + 1, len(recognised) + 1), np.int64)
    costs[0] = edit * np.arange(len(recognised) + 1)
    for i, letter in enumerate(line):
        unheard = 0 if letter == ANY else edit
        costs[i + 1, 0] = costs[i, 0] + unheard
        for j in range(len(recognised)):
            paired = 1 if letter == ANY else wrong * (letter != recognised[j])
            costs[i + 1, j + 1] = min(costs[i, j] + paired, costs[i, j + 1] + unheard, costs[i + 1, j] + edit)
    pairs = []
    i = len(line)
    j = len(recognised)
    while i or j:
        is_any = i > 0 and line[i - 1] == ANY
        if (
            i
            and j
            and costs[i, j] == costs[i - 1, j - 1] + (1 if is_any else wrong * (line[i - 1] != recognised[j - 1]))
        ):
            i = i - 1
            j = j - 1
            pairs.append((i, j))
        elif i and costs[i, j] == costs[i - 1, j] + (0 if is_any else edit):
            i -= 1
            pairs.append((i, -1))
        else:
            j -= 1
            pairs.append((-1, j))
    return np.array(pairs[::-1])
