"""Which unchecked phrases would teach a model most, for the time that correcting them takes."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence

from asrtk.text.timed import Phrase

_SHORTEST_SECONDS = 1.0
_LEAST_CONFIDENCE = 0.05  # less is usually another language, music or noise
_RUN = 3  # letters


def most_teaching(phrases: Sequence[Phrase], seconds: float) -> list[int]:
    """The places of the best ones, the best first, up to that length in all.

    A run of letters counts by the chance that its word is wrong. The worth of each kind of run grows with the square
    root of its count, so that the choice does not teach one thing twice.
    """
    doubts, taken = [*map(_doubts, phrases)], Counter[str]()

    def loss(place: int) -> float:
        gain = sum(math.sqrt(taken[run] + more) - math.sqrt(taken[run]) for run, more in doubts[place].items())
        return -gain / (phrases[place].end - phrases[place].start)

    usable = (
        place
        for place, phrase in enumerate(phrases)
        if phrase.end - phrase.start >= _SHORTEST_SECONDS and phrase.confidence >= _LEAST_CONFIDENCE
    )
    heap, chosen = sorted((loss(place), place) for place in usable), []
    while heap and seconds > 0:
        _, place = heapq.heappop(heap)
        if heap and (present := loss(place)) > heap[0][0]:  # a gain only shrinks, so the others' may stay stale
            heapq.heappush(heap, (present, place))
            continue
        chosen.append(place)
        taken.update(doubts[place])
        seconds -= phrases[place].end - phrases[place].start
    return chosen


def _doubts(phrase: Phrase) -> dict[str, float]:
    doubts: dict[str, float] = {}
    for word in phrase.words:
        letters = f" {word.text.casefold()} "
        for run in (letters[start : start + _RUN] for start in range(len(letters) - _RUN + 1)):
            doubts[run] = doubts.get(run, 0.0) + 1 - word.confidence
    return doubts
