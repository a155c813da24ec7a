"""The CTC probability that an utterance starts with given tokens, for joint search (Watanabe and others, 2017)."""

import numpy as np

from asrtk.lm.trie import compiled
from asrtk.text.tokens import BLANK

IMPOSSIBLE = -1e6  # finite, so that differences of scores stay numbers


class CtcPrefixes:
    """K prefixes for each of A utterances, all empty at first."""

    def __init__(self, log_probs: np.ndarray, lengths: np.ndarray, width: int) -> None:
        """(A, T, V), (A,)"""
        is_padding = np.arange(log_probs.shape[1]) >= lengths[:, None]
        only_blank = np.where(np.arange(log_probs.shape[2]) == BLANK, 0.0, IMPOSSIBLE)
        self._log_probs = np.where(is_padding[..., None], only_blank, log_probs)
        self._probs = np.exp(self._log_probs)
        # (A, K, T + 1): that the first t frames spell the prefix, and end in a blank or in its last token.
        blanks = np.pad(self._log_probs[:, None, :, BLANK].cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        self._by_blank = blanks.repeat(width, axis=1)
        self._by_token = np.full_like(self._by_blank, IMPOSSIBLE)
        self._last = np.full((len(lengths), width), BLANK)

    def scores(self) -> np.ndarray:
        """The log probability (A, K, V) of each prefix with one more token. Under blank is that of the prefix alone."""
        either = np.logaddexp(self._by_blank, self._by_token)
        peak = either.max(axis=2, keepdims=True)
        sums = np.exp(either[..., :-1] - peak) @ self._probs
        # The same token again needs a blank between.
        of_last = np.take_along_axis(self._probs, self._last[:, None, :], axis=2).transpose(0, 2, 1)
        repeated = (np.exp(self._by_blank[..., :-1] - peak) * of_last).sum(axis=2, keepdims=True)
        np.put_along_axis(sums, self._last[..., None], repeated, axis=2)
        scores = np.log(sums, out=np.full_like(sums, IMPOSSIBLE), where=sums > 0) + peak
        scores[..., BLANK] = either[..., -1]
        return scores

    def extend(self, utterances: np.ndarray, parents: np.ndarray, tokens: np.ndarray) -> None:
        """Keep those utterances (A',), each with the prefixes `parents` (A', K) followed by `tokens` (A', K)."""
        if len(utterances) < len(self._probs):
            self._log_probs, self._probs = self._log_probs[utterances], self._probs[utterances]
        rows = utterances[:, None], parents
        before = self._by_blank[rows]
        before = np.where((self._last[rows] == tokens)[..., None], before, np.logaddexp(before, self._by_token[rows]))
        self._by_blank, self._by_token = _forward(before, self._log_probs, tokens)
        self._last = tokens


@compiled
def _forward(before: np.ndarray, log_probs: np.ndarray, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    by_blank, by_token = np.full_like(before, IMPOSSIBLE), np.full_like(before, IMPOSSIBLE)
    for a in range(before.shape[0]):
        for k in range(before.shape[1]):
            for t in range(before.shape[2] - 1):
                by_token[a, k, t + 1] = np.logaddexp(by_token[a, k, t], before[a, k, t]) + log_probs[a, t, tokens[a, k]]
                by_blank[a, k, t + 1] = np.logaddexp(by_blank[a, k, t], by_token[a, k, t]) + log_probs[a, t, BLANK]
    return by_blank, by_token
