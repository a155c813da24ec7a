"""Forced alignment of tokens with a CTC layer's output."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def ctc_path(log_probs: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Log probabilities (T, V) and tokens (U,) -> the best path's state in each frame (T,), or nothing if none fits.

    State 2u + 1 is token u, and state 2u is the blank before it.
    """
    frames, states = len(log_probs), 2 * len(tokens) + 1
    scores = np.full(states, -np.inf)
    scores[0] = 0.0
    steps = np.zeros((frames, states), dtype=np.int8)
    for frame in range(frames):
        for state in range(states - 1, -1, -1):
            token = tokens[state // 2] if state % 2 else 0
            may_skip = state % 2 == 1 and state > 1 and token != tokens[state // 2 - 1]
            for step in range(1, min(state, 2 if may_skip else 1) + 1):
                if scores[state - step] > scores[state - steps[frame, state]]:
                    steps[frame, state] = step
            scores[state] = scores[state - steps[frame, state]] + log_probs[frame, token]
    state = states - 2 if states > 1 and scores[-2] > scores[-1] else states - 1
    path = np.zeros(frames if scores[state] > -np.inf else 0, dtype=np.int64)
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = state
        state -= steps[frame, state]
    return path
