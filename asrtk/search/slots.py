"""Search over the output of a non-autoregressive decoder: a row of slots, each a token or blank for none."""

from typing import NamedTuple

import numpy as np

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Emission, SearchConfig, SearchResult
from asrtk.text.tokens import BLANK


class Slots(NamedTuple):
    log_probs: np.ndarray  # (U, V)
    spans: np.ndarray  # (U, 2) the frames [start, end) of each

    @classmethod
    def joined(cls, parts: list["Slots"]) -> "Slots":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def slot_search(utterances: list[Slots], config: SearchConfig, fusion: Fusion | None) -> list[list[SearchResult]]:
    """Each one's results, best first."""
    if config.method == "greedy":
        return [[_likeliest(slots)] for slots in utterances]
    counts = np.array([len(slots.spans) for slots in utterances])
    log_probs, firsts = Slots.joined(utterances).log_probs, counts.cumsum() - counts
    beam = Beam(len(utterances), config.beam, config.threshold, fusion)
    paths = beam.start()
    ended: list[np.ndarray] = []
    for slot in range(counts.max() + 1):
        if len(paths := split_off_ended(paths, counts, slot, ended)):
            paths = fill_slot(beam, paths, log_probs[firsts[paths["utterance"]] + slot], slot)
    found = zip(beam.results(ended, config.beam), (slots.spans.tolist() for slots in utterances), strict=True)
    return [[timed(result, spans) for result in results] for results, spans in found]


def fill_slot(beam: Beam, paths: np.ndarray, log_probs: np.ndarray, slot: int) -> np.ndarray:
    """Each path takes one token or none, by `log_probs` (N, V)."""
    skipping = copy_of(paths)
    skipping["score"] += log_probs[:, BLANK]
    skipping = beam.prune(skipping, paths[:0])
    return beam.prune(skipping, beam.extend(paths, log_probs, log_probs[:, 1:], slot, skipping))


def timed(result: SearchResult, spans: list[list[int]]) -> SearchResult:
    """From a result whose frames are the numbers of slots."""
    emissions = [Emission(e.token, spans[e.frame][0], e.confidence, spans[e.frame][1]) for e in result.emissions]
    return SearchResult(emissions, result.score)


def _likeliest(slots: Slots) -> SearchResult:
    tokens, best = slots.log_probs.argmax(axis=1), slots.log_probs.max(axis=1)
    rows = np.flatnonzero(tokens != BLANK)
    confidences = np.exp(best[rows]) / np.exp(slots.log_probs[rows, 1:]).sum(axis=1)
    columns = (tokens[rows], slots.spans[rows, 0], confidences, slots.spans[rows, 1])
    return SearchResult(list(map(Emission, *(column.tolist() for column in columns))), float(best.sum()))
