"""The states of a transducer's hypotheses, by number. Search starts in state 0."""

from itertools import product
from typing import Protocol

import numpy as np

from asrtk.search.scorer import Scorer, log_softmax
from asrtk.text.tokens import BLANK

_MOST_CONTEXTS = 10_000


class States(Protocol):
    def log_probs(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Encoder frames (N, J), (N,) -> (N, V)"""

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        """What the model expects without audio (Meng and others, 2021): (N,) -> (N, V - 1), for tokens 1 and up."""

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        """(N,), (N,) -> (N,)"""

    def keep(self, states: np.ndarray) -> np.ndarray:
        """Forget all but these (N,), and give their new numbers."""


def states_of(scorer: Scorer) -> States:
    is_small = scorer.context and scorer.tokens**scorer.context <= _MOST_CONTEXTS
    return _ContextTable(scorer) if is_small else _Rows(scorer)


class _Rows:
    """Each is computed as it is reached."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._table = scorer.step(np.array([BLANK]), np.zeros((1, scorer.memory_dim), np.float32))

    def log_probs(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        return log_softmax(self._scorer.logits(frames, self._table[states, : self._scorer.joint_dim]))

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        return _internal(self._scorer, self._table[states, : self._scorer.joint_dim])

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        memory = self._table[states, self._scorer.joint_dim :]
        self._table = np.concatenate([self._table, self._scorer.step(tokens.copy(), memory)])
        return np.arange(len(self._table) - len(states), len(self._table))

    def keep(self, states: np.ndarray) -> np.ndarray:
        self._table = self._table[states]
        return np.arange(len(states))


class _ContextTable:
    """All the contexts of a stateless predictor over few tokens. A number is the last tokens, as digits in base V."""

    def __init__(self, scorer: Scorer) -> None:
        contexts = np.array([*product(range(scorer.tokens), repeat=scorer.context)])
        states = scorer.step(contexts[:, -1].copy(), np.roll(contexts, 1, axis=1).astype(np.float32))
        self._scorer, self._predicted = scorer, states[:, : scorer.joint_dim].copy()
        self._internal = _internal(scorer, self._predicted)

    def log_probs(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        return log_softmax(self._scorer.logits(frames, self._predicted.take(states, axis=0)))

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        return self._internal.take(states, axis=0)

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        return (states * self._scorer.tokens + tokens) % len(self._predicted)

    def keep(self, states: np.ndarray) -> np.ndarray:
        return states


def _internal(scorer: Scorer, predicted: np.ndarray) -> np.ndarray:
    return log_softmax(scorer.logits(np.tile(scorer.silence, (len(predicted), 1)), predicted)[:, 1:])
