"""Batched greedy search for a transducer."""

import torch
from torch import Tensor

from asrtk.search.scorer import Emission, Scorer, SearchConfig, SearchResult, token_confidences
from asrtk.text.tokens import BLANK


@torch.no_grad()
def greedy_search(
    scorer: Scorer, encoded: Tensor, lengths: Tensor, config: SearchConfig, states: Tensor | None = None
) -> list[SearchResult]:
    """Frames (B, T, J) and lengths (B,) -> one result for each utterance. Each moves through time at its own pace.

    It goes on from `states` (B, S), if given, and moves them in place.
    """
    emissions: list[list[Emission]] = [[] for _ in encoded]
    states = scorer.initial_states(len(encoded)) if states is None else states
    scores = encoded.new_zeros(len(encoded))
    frames, emitted_here = torch.zeros_like(lengths), torch.zeros_like(lengths)
    while len(rows := (frames < lengths).nonzero()[:, 0]):
        log_probs = scorer.log_probs(encoded[rows, frames[rows]], states[rows])
        tokens = log_probs.argmax(dim=1).masked_fill(emitted_here[rows] >= config.max_tokens_per_frame, BLANK)
        scores[rows] += log_probs.gather(1, tokens[:, None])[:, 0]
        emits = tokens != BLANK
        if emits.any():
            emitters, labels = rows[emits], tokens[emits]
            confidences = token_confidences(log_probs[emits]).amax(dim=1)
            columns = (emitters, labels, frames[emitters], confidences)
            for row, *emission in zip(*(column.tolist() for column in columns), strict=True):
                emissions[row].append(Emission(*emission))
            states[emitters] = scorer.advance(states[emitters], labels)
        emitted_here[rows] = (emitted_here[rows] + 1) * emits
        frames[rows] += ~emits
    return [SearchResult(*result) for result in zip(emissions, scores.tolist(), strict=True)]
