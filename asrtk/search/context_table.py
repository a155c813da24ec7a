"""A stateless predictor over few tokens as a table of all its contexts.

A search of one utterance makes thousands of tiny steps, and spends its time on torch's overhead. These are in numpy.
"""

import numpy as np
from torch import Tensor

MAX_CONTEXTS = 10_000


class ContextTable:
    """`States` whose numbers are the last tokens, as digits in base V."""

    def __init__(
        self, encoded: Tensor, predicted: np.ndarray, internal: np.ndarray, weight: np.ndarray, bias: np.ndarray
    ) -> None:
        """The joint's two sides (B, T, J) and (C, J), the internal LM (C, V - 1), and the output layer (V, J), (V,)."""
        self._predicted, self._internal = predicted, internal
        self._weight, self._bias = weight.T.copy(), bias
        self.hear(encoded, 0)

    def hear(self, encoded: Tensor, first_frame: int) -> None:
        self._frames, self._first = encoded.detach().float().numpy().swapaxes(0, 1).copy(), first_frame

    def log_probs(self, frame: int, utterances: np.ndarray, states: np.ndarray) -> np.ndarray:
        hidden = self._frames[frame - self._first].take(utterances, axis=0) + self._predicted.take(states, axis=0)
        logits = np.tanh(hidden, out=hidden) @ self._weight + self._bias
        logits -= np.maximum.reduce(logits, axis=1, keepdims=True)
        return logits - np.log(np.add.reduce(np.exp(logits), axis=1, keepdims=True))

    def internal_log_probs(self, states: np.ndarray) -> np.ndarray:
        return self._internal.take(states, axis=0)

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        return (states * len(self._bias) + tokens) % len(self._predicted)

    def keep(self, states: np.ndarray) -> np.ndarray:
        return states
