"""Time-synchronous beam search for a transducer, batched over utterances and their hypotheses.

Paths that spell the same tokens are merged at the end of each frame, so a score is a sum over alignments.
"""

import numpy as np
import torch
from torch import Tensor

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Scorer, SearchConfig, SearchResult
from asrtk.text.tokens import BLANK


@torch.no_grad()
def beam_search(
    scorer: Scorer, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    """Frames (B, T, J) and lengths (B,) -> each utterance's results, best first."""
    beam, frames = Beam(len(encoded), config.beam, config.threshold, fusion), lengths.cpu().numpy()
    ilm_weight = fusion.ilm_weight if fusion else 0.0
    paths, states = beam.start(), scorer.initial_states(1)  # a path's `state` is a row of `states`
    ended: list[np.ndarray] = []
    for frame in range(frames.max() + 1):
        if not len(paths := split_off_ended(paths, frames, frame, ended)):
            break
        # Each path emits some tokens, and then crosses the frame by a blank.
        crossed, here = paths[:0], encoded[:, frame]
        for depth in range(config.max_tokens_per_frame + 1):
            current = _rows(states, paths["state"])
            log_probs = scorer.log_probs(_rows(here, paths["utterance"]), current).cpu().numpy()
            after_blank = copy_of(paths)
            after_blank["score"] += log_probs[:, BLANK]
            crossed = beam.prune(crossed, after_blank)
            if depth == config.max_tokens_per_frame:
                break
            scores = log_probs[:, 1:]
            if ilm_weight:
                scores = scores - ilm_weight * scorer.internal_log_probs(current).cpu().numpy()
            paths = beam.extend(paths, log_probs, scores, frame, crossed)
            if not len(paths):
                break
            tokens = torch.from_numpy(paths["token"].copy()).to(states.device)
            advanced = scorer.advance(_rows(states, paths["state"]), tokens)
            paths["state"] = len(states) + np.arange(len(paths))
            states = torch.cat([states, advanced])
        paths, states = crossed, _rows(states, crossed["state"])
        paths["state"] = np.arange(len(paths))
    return beam.results(ended, config.beam)


def _rows(table: Tensor, rows: np.ndarray) -> Tensor:
    return table.index_select(0, torch.from_numpy(rows.copy()).to(table.device))
