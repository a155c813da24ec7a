"""Choosing the fusion weights on a dev set, by a pattern search."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from asrtk.lm.fusion import FusionWeights

_WORD_SHARES = [0.0, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999]
_MOST_STEPS = 6  # in one direction
# Weights that offset each other move together: a stronger LM costs each token more, and the internal LM pays it back.
_LM = {"lm_weight": 0.2, "token_bonus": 0.3}
_INTERNAL_LM = {"ilm_weight": 0.2, "lm_weight": 0.1, "token_bonus": -0.3}
_BONUS = {"token_bonus": 0.5}
_WORD_BONUS = {"word_bonus": 0.6}
_CHANCE_GAIN = 2.5  # standard errors, about the most that the best of two dozen like trials gains by luck
_SURE_GAIN = 0.5  # the shares of the errors that go, summed over the metrics. A few utterances can show this much.

_Move = Callable[[FusionWeights, float], FusionWeights]


def tune_weights(
    error: Callable[[FusionWeights], tuple[float, ...]], start: FusionWeights, has_words: bool, has_internal_lm: bool
) -> FusionWeights:
    """Walk each way while `error` falls, then again with half the step. Using no LM at all is a candidate too."""
    known = {start: error(start)}

    def is_better(candidate: FusionWeights, other: FusionWeights) -> bool:
        if candidate not in known:
            known[candidate] = error(candidate)
        return known[candidate] < known[other]

    best = start
    for scale in (1.0, 0.5):
        for move in _moves(has_words, has_internal_lm):
            for size in (scale, -scale):
                for _ in range(_MOST_STEPS):
                    if not is_better(candidate := move(best, size), best):
                        break
                    best = candidate
    without = replace(best, lm_weight=0.0, token_bonus=0.0, word_bonus=0.0, ilm_weight=0.0)
    return without if is_better(without, best) else best


def is_clear_gain(before: np.ndarray, after: np.ndarray) -> bool:
    """Return whether the errors (metrics, utterances) fall by more than chance, with each metric counting alike.

    On a few minutes of dev, the best trial is otherwise worse on new speech than the weights that it started from.
    """
    gains = ((before - after) / before.sum(axis=1, keepdims=True).clip(min=1)).sum(axis=0)
    return bool(gains.sum() > min(_SURE_GAIN, _CHANCE_GAIN * float(np.linalg.norm(gains))))


def _moves(has_words: bool, has_internal_lm: bool) -> Iterator[_Move]:
    yield _along(_LM)
    if has_internal_lm:
        yield _along(_INTERNAL_LM)
    yield _along(_BONUS)
    yield _along(_WORD_BONUS)
    if has_words:
        yield _next_word_share


def _along(direction: dict[str, float]) -> _Move:
    def move(weights: FusionWeights, size: float) -> FusionWeights:
        moved = {name: round(getattr(weights, name) + size * step, 4) for name, step in direction.items()}
        is_allowed = all(value >= 0 for name, value in moved.items() if not name.endswith("_bonus"))
        return replace(weights, **moved) if is_allowed else weights

    return move


def _next_word_share(weights: FusionWeights, size: float) -> FusionWeights:
    beyond = [share for share in _WORD_SHARES if (share - weights.word_share) * size > 0]
    return replace(weights, word_share=beyond[0 if size > 0 else -1]) if beyond else weights
