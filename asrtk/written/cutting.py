"""Where a transcriber breaks speech into segments: a classifier for each gap, and her usual lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.text.timed import TimedLabel
from asrtk.written.classifier import Classifier

CUT, JOINED = "cut", "joined"
_BONUS = 0.8  # for each cut. The likeliest cuts are fewer than she makes, as many are near even odds.
_LENGTH_WEIGHT = 0.5
_SCALE_WEIGHT = 3.0  # how much the odds of a cut fall with the logarithm of the wanted length
_LEAST_DEVIATION = 0.3
_MOST_SECONDS = 60.0  # of a segment, so that it can be imported
_SURE_PAUSE_SECONDS = 3.0  # no segment spans one


def log_seconds(starts: np.ndarray | float, end: float) -> np.ndarray:
    return np.log(np.maximum(end - starts, 0) + 0.1)


@dataclass(frozen=True)
class Cutter:
    gaps: Classifier  # CUT or JOINED
    mean: float  # of the `log_seconds` of her segments
    deviation: float

    def cuts(self, words: Sequence[TimedLabel], log_odds: np.ndarray, scale: float) -> np.ndarray:
        """Return whether a segment ends after each word (N,), by the best path through all the ways to cut them.

        `log_odds` (N - 1,) are the classifier's, and `scale` multiplies her usual length.
        """
        starts = np.array([word.start for word in words])
        gains = np.append(log_odds + _BONUS - _SCALE_WEIGHT * math.log(scale), 0)
        totals = np.zeros(len(words) + 1)  # of the best way to cut the words before each place
        firsts = np.zeros(len(words) + 1, dtype=int)  # of its last segment
        earliest = 0
        for last, word in enumerate(words):
            if last and (
                word.speaker != words[last - 1].speaker or word.start - words[last - 1].end > _SURE_PAUSE_SECONDS
            ):
                earliest = last
            while earliest < last and word.end - starts[earliest] > _MOST_SECONDS - 1:
                earliest += 1
            offsets = log_seconds(starts[earliest : last + 1], word.end) - self.mean - math.log(scale)
            oddness = np.square(offsets / max(self.deviation, _LEAST_DEVIATION)) - 1
            scores = totals[earliest : last + 1] - _LENGTH_WEIGHT * oddness / 2
            firsts[last + 1] = earliest + scores.argmax()
            totals[last + 1] = scores.max() + gains[last]
        is_cut = np.zeros(len(words), dtype=bool)
        end = len(words)
        while end:
            is_cut[end - 1] = True
            end = firsts[end]
        return is_cut
