"""Batched greedy search for a transducer."""

import numpy as np

from asrtk.search.scorer import Emission, SearchConfig, SearchResult, best_confidences
from asrtk.search.states import States
from asrtk.text.tokens import BLANK


def greedy_search(
    states: States, encoded: np.ndarray, lengths: np.ndarray, config: SearchConfig, own: np.ndarray
) -> list[SearchResult]:
    """Frames (B, T, J) and lengths (B,) -> one result for each utterance. Each moves through time at its own pace.

    It goes on from each one's `own` state (B,), which it moves in place.
    """
    emissions: list[list[Emission]] = [[] for _ in encoded]
    scores, frames, emitted_here = np.zeros(len(encoded)), np.zeros_like(lengths), np.zeros_like(lengths)
    while len(rows := np.flatnonzero(frames < lengths)):
        log_probs = states.log_probs(encoded[rows, frames[rows]], own[rows])
        tokens = np.where(emitted_here[rows] < config.max_tokens_per_frame, log_probs.argmax(axis=1), BLANK)
        scores[rows] += log_probs[np.arange(len(rows)), tokens]
        emits = tokens != BLANK
        if emits.any():
            emitters, labels = rows[emits], tokens[emits]
            columns = (emitters, labels, frames[emitters], best_confidences(log_probs[emits]))
            for row, *emission in zip(*(column.tolist() for column in columns), strict=True):
                emissions[row].append(Emission(*emission))
            own[emitters] = states.advance(own[emitters], labels)
            own[:] = states.keep(own)
        emitted_here[rows] = (emitted_here[rows] + 1) * emits
        frames[rows] += ~emits
    return [SearchResult(*result) for result in zip(emissions, scores.tolist(), strict=True)]
