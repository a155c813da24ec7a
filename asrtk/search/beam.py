"""Time-synchronous beam search for a transducer, batched over utterances and their hypotheses.

Paths that spell the same tokens are merged at the end of each frame, so a score is a sum over alignments.
"""

from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Scorer, SearchConfig, SearchResult
from asrtk.text.tokens import BLANK


class States(Protocol):
    """A model's states for one batch of encoder frames, by number. Search starts in state 0."""

    def hear(self, encoded: Tensor, first_frame: int) -> None:
        """Go on to the frames (B, T, J) that start at `first_frame`."""

    def log_probs(self, frame: int, utterances: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(N,), (N,) -> (N, V)"""

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        """(N,) -> (N, V - 1)"""

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        """(N,), (N,) -> (N,)"""

    def keep(self, states: np.ndarray) -> np.ndarray:
        """Forget all but these (N,), and give their new numbers."""


class ScorerStates:
    """The states of any `Scorer`, as the rows of a tensor."""

    def __init__(self, scorer: Scorer, encoded: Tensor) -> None:
        self._scorer, self._table = scorer, scorer.initial_states(1)
        self.hear(encoded, 0)

    def hear(self, encoded: Tensor, first_frame: int) -> None:
        self._encoded, self._first = encoded, first_frame

    def log_probs(self, frame: int, utterances: np.ndarray, states: np.ndarray) -> np.ndarray:
        frames = self._encoded[:, frame - self._first].index_select(0, self._tensor(utterances))
        return self._scorer.log_probs(frames, self._rows(states)).cpu().numpy()

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        return self._scorer.internal_log_probs(self._rows(states)).cpu().numpy()

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        self._table = torch.cat([self._table, self._scorer.advance(self._rows(states), self._tensor(tokens))])
        return np.arange(len(self._table) - len(states), len(self._table))

    def keep(self, states: np.ndarray) -> np.ndarray:
        self._table = self._rows(states)
        return np.arange(len(states))

    def _rows(self, states: np.ndarray) -> Tensor:
        return self._table.index_select(0, self._tensor(states))

    def _tensor(self, numbers: np.ndarray) -> Tensor:
        return torch.from_numpy(numbers.copy()).to(self._table.device)


@torch.no_grad()
def beam_search(
    states: States, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    """The results of utterances of `lengths` (B,) frames, best first."""
    beam, frames = Beam(len(lengths), config.beam, config.threshold, fusion), lengths.cpu().numpy()
    paths = beam.start()
    ended: list[np.ndarray] = []
    for frame in range(frames.max() + 1):
        if not len(paths := split_off_ended(paths, frames, frame, ended)):
            break
        paths = cross_frame(beam, paths, states, frame, config)
    return beam.results(ended, config.beam)


def cross_frame(beam: Beam, paths: np.ndarray, states: States, frame: int, config: SearchConfig) -> np.ndarray:
    """Each path emits some tokens, and then crosses the frame by a blank."""
    crossed = paths[:0]
    for depth in range(config.max_tokens_per_frame + 1):
        log_probs, after_blank = states.log_probs(frame, paths["utterance"], paths["state"]), copy_of(paths)
        after_blank["score"] += log_probs[:, BLANK]
        crossed = beam.prune(crossed, after_blank)
        if depth == config.max_tokens_per_frame:
            break
        scores = log_probs[:, 1:]
        if beam.ilm_weight:
            scores = scores - beam.ilm_weight * states.internal_log_probs(paths["state"])
        if not len(paths := beam.extend(paths, log_probs, scores, frame, crossed)):
            break
        paths["state"] = states.advance(paths["state"], paths["token"])
    crossed["state"] = states.keep(crossed["state"])
    return crossed
