"""Greedy search and prefix beam search for CTC."""

import numpy as np
import torch
from torch import Tensor

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Emission, SearchConfig, SearchResult, token_confidences
from asrtk.text.tokens import BLANK


@torch.no_grad()
def ctc_greedy_search(log_probs: Tensor, lengths: Tensor) -> list[SearchResult]:
    """(B, T, V) and (B,) -> one result for each utterance."""
    results = []
    for padded, length in zip(log_probs.cpu(), lengths.tolist(), strict=True):
        scores, tokens = padded[:length].max(dim=1)
        starts = ((tokens != BLANK) & (tokens.diff(prepend=torch.tensor([BLANK])) != 0)).nonzero()[:, 0]
        columns = (tokens[starts], starts, token_confidences(padded[starts]).amax(dim=1))
        emissions = map(Emission, *(column.tolist() for column in columns))
        results.append(SearchResult(list(emissions), scores.sum().item()))
    return results


@torch.no_grad()
def ctc_beam_search(
    log_probs: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    """(B, T, V) and (B,) -> each utterance's results, best first.

    A text has up to two paths: one whose last frame was a blank, and one that holds its last token, with `state` 1.
    """
    beam, frames = Beam(len(log_probs), 2 * config.beam, config.threshold, fusion), lengths.cpu().numpy()
    paths = beam.start()
    ended: list[np.ndarray] = []
    for frame in range(frames.max() + 1):
        if not len(paths := split_off_ended(paths, frames, frame, ended)):
            break
        here = log_probs[:, frame].cpu().numpy()[paths["utterance"]]
        scores, holding = here.copy(), np.flatnonzero(paths["state"])
        after_blank, held = copy_of(paths), paths.take(holding)
        after_blank["score"], after_blank["state"] = paths["score"] + scores[:, BLANK], 0
        held["score"] += scores[holding, held["token"]]
        scores[holding, held["token"]] = -np.inf  # the same token again needs a blank between
        stayed = beam.prune(after_blank, held, by_state=True)
        longer = beam.extend(paths, here, scores[:, 1:], frame, stayed)
        longer["state"] = 1
        paths = beam.prune(stayed, longer, by_state=True)
    return beam.results(ended, config.beam)
