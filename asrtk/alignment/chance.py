"""Among enough text, some lines match any speech. This tells such matches from those that belong."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_LETTERS_PER_NAT = 2.5  # the evidence that a run needs, as the ways in which it could have been chosen grow
_MOST_SKIPPED = 1  # lines, inside a run


class Match(NamedTuple):
    line: int  # its place among all the lines
    start: int  # among the recognised letters
    end: int
    evidence: float  # how many more of its letters were heard than any line would be sure to get


def beyond_chance(matches: Sequence[Match], lines: int, letters: int) -> list[Match]:
    """Of matches in order, with so many lines and recognised letters in all.

    The strongest run of neighbouring lines must outweigh the number of places in which it could have been found. It
    then pins the text to the speech, so that the runs on either side have fewer places, and need less.
    """
    kept: list[Match] = []
    windows = [(_runs(matches), range(lines), range(letters))]
    while windows:
        runs, text, speech = windows.pop()
        surpluses = [_surplus(run, len(text), len(speech)) for run in runs]
        if surpluses and max(surpluses) >= 0:
            run = runs[best := surpluses.index(max(surpluses))]
            kept += run
            windows.append((runs[:best], range(text.start, run[0].line), range(speech.start, run[0].start)))
            windows.append((runs[best + 1 :], range(run[-1].line + 1, text.stop), range(run[-1].end, speech.stop)))
    return sorted(kept)


def _runs(matches: Sequence[Match]) -> list[list[Match]]:
    runs: list[list[Match]] = []
    for match in matches:
        if runs and match.line - runs[-1][-1].line <= _MOST_SKIPPED + 1:
            runs[-1].append(match)
        else:
            runs.append([match])
    return runs


def _surplus(run: Sequence[Match], lines: int, letters: int) -> float:
    choices = lines / len(run) * letters / sum(match.end - match.start for match in run)
    return sum(match.evidence for match in run) - _LETTERS_PER_NAT * math.log(choices)
