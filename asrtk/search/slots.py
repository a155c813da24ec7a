"""Search over the output of a non-autoregressive decoder: one distribution for each token that fired."""

from typing import NamedTuple

import numpy as np

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, split_off_ended
from asrtk.search.scorer import Emission, SearchConfig, SearchResult


class Slots(NamedTuple):
    log_probs: np.ndarray  # (U, V)
    spans: np.ndarray  # (U, 2) the frames [start, end) of each

    @classmethod
    def joined(cls, parts: list["Slots"]) -> "Slots":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def slot_search(utterances: list[Slots], config: SearchConfig, fusion: Fusion | None) -> list[list[SearchResult]]:
    """Each one's results, best first. An LM chooses among the tokens of a slot, and cannot add or drop one."""
    if config.method == "greedy":
        return [[_likeliest(slots)] for slots in utterances]
    counts = np.array([len(slots.spans) for slots in utterances])
    log_probs, firsts = Slots.joined(utterances).log_probs, counts.cumsum() - counts
    beam = Beam(len(utterances), config.beam, config.threshold, fusion)
    paths = beam.start()
    ended: list[np.ndarray] = []
    for slot in range(counts.max() + 1):
        if len(paths := split_off_ended(paths, counts, slot, ended)):
            paths = beam.lengthen(paths, log_probs[firsts[paths["utterance"]] + slot], slot)
    found = zip(beam.results(ended, config.beam), utterances, strict=True)
    return [[timed(result, slots.spans.tolist()) for result in results] for results, slots in found]


def timed(result: SearchResult, spans: list[list[int]]) -> SearchResult:
    """From a result whose frames are the numbers of slots."""
    emissions = [Emission(e.token, spans[e.frame][0], e.confidence, spans[e.frame][1]) for e in result.emissions]
    return SearchResult(emissions, result.score)


def _likeliest(slots: Slots) -> SearchResult:
    scores = slots.log_probs[:, 1:]
    best, (starts, ends) = scores.max(axis=1), slots.spans.T
    columns = (scores.argmax(axis=1) + 1, starts, np.exp(best) / np.exp(scores).sum(axis=1), ends)
    return SearchResult(list(map(Emission, *(column.tolist() for column in columns))), float(best.sum()))
