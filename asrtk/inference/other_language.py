"""Finding the stretches of a recording that are in another language.

A model is fairly sure of each letter that it writes for such speech. But those letters make odd syllables, above all
as the CTC layer spells them without an LM, and that layer wavers between them. No other language need be known.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from asrtk.inference.evidence import Evidence, weighed
from asrtk.text.leave_out import OTHER_LANGUAGE
from asrtk.text.timed import TimedLabel

# A linear discriminant of the dev sets of Jinghpaw and Mboshi, each by its own model, against Persian and Arta.
LIKENESS_WEIGHTS = {"phonotactics": 6.9, "ctc_phonotactics": 7.8, "search": -1.3, "ctc_entropy": -4.1}
_THRESHOLDS = np.arange(-5, -20, -0.25)  # below dev's likeness. A few minutes of dev may lack its rarer dips.
_MOST_FALSE = 0.005  # of dev, which may be marked
_LEAST_DEV_SECONDS = 60
_MOST_DEVIATION = 12.0  # of one word from the threshold
_SWITCH = 25.0  # the cost of a change of language, in likeness times letters
_SHORTEST_SECONDS = 2.0  # a loan or a name is shorter
_SHORTEST_MARK_SECONDS = 3.0  # a shorter stretch may be a borrowed phrase, so it keeps its words, as doubtful ones
_LONG_PAUSE_SECONDS = 2.0  # ends a stretch


def likeness_of(evidence: Evidence) -> np.ndarray | None:
    """Return how like the model's language each word is (N,), if the model has an LM and a CTC layer."""
    return weighed(evidence, LIKENESS_WEIGHTS) if evidence.keys() >= LIKENESS_WEIGHTS.keys() else None


def foreign_runs(words: Sequence[TimedLabel], likeness: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    """Return the places [first, end) of the words in another language. `likeness` (N,) is 0 for a usual word."""
    gains = (threshold - likeness).clip(-_MOST_DEVIATION, _MOST_DEVIATION) * _letters(words)
    totals = np.array([0.0, -_SWITCH])  # of the best paths that end in its own language, and in another
    switches = []
    for gain in gains:
        switched = totals[::-1] - _SWITCH
        switches.append(switched > totals)
        totals = np.maximum(totals, switched) + [0, gain]
    state = int(totals[1] - _SWITCH > totals[0])
    is_foreign = np.zeros(len(words), dtype=bool)
    for place in reversed(range(len(words))):
        is_foreign[place] = state
        state ^= int(switches[place][state])
    runs = np.flatnonzero(np.diff(is_foreign, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(first, end) for first, end in runs if words[end - 1].end - words[first].start >= _SHORTEST_SECONDS]


def with_other_language_marked(words: list[TimedLabel], likeness: np.ndarray, threshold: float) -> list[TimedLabel]:
    """Return the words, with one mark for each stretch of another language.

    A slow speaker or a poor microphone lowers the likeness of a whole recording. So the threshold falls with that of
    the words that are not marked at first.
    """
    is_own = np.ones(len(words), dtype=bool)
    for first, end in foreign_runs(words, likeness, threshold):
        is_own[first:end] = False
    if is_own.any():
        threshold += min(0.0, np.average(likeness[is_own], weights=_letters(words)[is_own]))
    marked = list(words)
    for first, end in reversed(foreign_runs(words, likeness, threshold)):
        if words[end - 1].end - words[first].start < _SHORTEST_MARK_SECONDS:
            marked[first:end] = [replace(word, doubt_below=np.inf) for word in words[first:end]]
            continue
        marked[first:end] = _marks_for(words[first:end])
        if first and marked[first - 1].break_after is not None:
            marked[first - 1] = replace(marked[first - 1], break_after=True)
    return marked


def _marks_for(words: Sequence[TimedLabel]) -> list[TimedLabel]:
    cuts = [
        place
        for place, (word, following) in enumerate(pairwise(words), 1)
        if word.speaker != following.speaker or following.start - word.end >= _LONG_PAUSE_SECONDS
    ]
    return [
        TimedLabel(words[first].start, words[end - 1].end, OTHER_LANGUAGE, 0.0, words[first].speaker, break_after=True)
        for first, end in pairwise([0, *cuts, len(words)])
    ]


def fit_threshold(words: Sequence[TimedLabel], likeness: np.ndarray) -> tuple[float, float]:
    """From dev's words on one clock, return their usual likeness, and the highest threshold that marks hardly any.

    With too little dev, the threshold is 0, which marks nothing.
    """
    if not words or words[-1].end < _LEAST_DEV_SECONDS:
        return 0.0, 0.0
    usual = float(np.average(likeness, weights=_letters(words)))
    for threshold in _THRESHOLDS.tolist():
        runs = foreign_runs(words, likeness - usual, threshold)
        if sum(words[end - 1].end - words[first].start for first, end in runs) <= _MOST_FALSE * words[-1].end:
            return round(usual, 3), threshold
    return 0.0, 0.0


def _letters(words: Sequence[TimedLabel]) -> np.ndarray:
    return np.array([len(word.text) + 1 for word in words])
