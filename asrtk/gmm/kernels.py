"""The aligner's compiled loops. They release the GIL, so that threads can share a corpus.

A Gaussian is a row of `linear` (G, W) such that its weighted log density is `linear[g] . expand(x)`, where
`expand(x)` is x, then x squared, then 1, padded with zeros to a whole number of vector registers.
"""

import numpy as np
from numba import njit

# Not full fastmath, which assumes that nothing is infinite.
compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "arcp", "nsz", "afn"}, error_model="numpy")

_NEGLIGIBLE = -8.0  # a Gaussian this far below the best of its mixture adds under 0.04%
_ROUND_TO = 16
OUTSIDE_WINDOW = 10.0  # what a frame costs, in log likelihood


def expanded_width(dim: int) -> int:
    return -(-(2 * dim + 1) // _ROUND_TO) * _ROUND_TO


@compiled
def _expand(frame: np.ndarray, out: np.ndarray) -> None:
    dim = len(frame)
    for d in range(dim):
        out[d] = frame[d]
        out[dim + d] = frame[d] * frame[d]
    out[2 * dim] = 1.0


@compiled
def _mixture(linear: np.ndarray, first: int, end: int, x: np.ndarray, shares: np.ndarray) -> float:
    """The log likelihood of Gaussians [first, end). `shares` is left with each one's likelihood over the best's."""
    best = np.float32(-np.inf)
    for g in range(np.uint64(first), np.uint64(end)):  # unsigned, which spares the checks for negative indices
        dot = np.float32(0.0)
        for d in range(np.uint64(len(x))):
            dot += linear[g, d] * x[d]
        shares[g] = dot
        best = max(best, dot)
    total = np.float32(0.0)
    for g in range(np.uint64(first), np.uint64(end)):
        below = shares[g] - best
        shares[g] = np.exp(below) if below > _NEGLIGIBLE else np.float32(0.0)
        total += shares[g]
    return float(best + np.log(total))


@compiled
def accumulate(feats: np.ndarray, pdfs: np.ndarray, linear: np.ndarray, starts: np.ndarray, stats: np.ndarray) -> float:
    """Add each frame (T, D) to `stats` (G, W) under its mixture `pdfs` (T,). Returns the total log likelihood."""
    x = np.zeros(linear.shape[1], np.float32)
    shares = np.empty(len(linear), np.float32)
    total = 0.0
    for t in range(len(feats)):
        _expand(feats[t], x)
        first, end = starts[pdfs[t]], starts[pdfs[t] + 1]
        total += _mixture(linear, first, end, x, shares)
        scale = np.float32(1.0) / shares[first:end].sum()
        for g in range(first, end):
            share = shares[g] * scale
            if share > 0:
                row = stats[g]
                for d in range(len(x)):
                    row[d] += share * x[d]
    return total


@compiled
def score_frames(feats: np.ndarray, linear: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The log likelihood (T, P) of every frame under every mixture."""
    x = np.zeros(linear.shape[1], np.float32)
    shares = np.empty(len(linear), np.float32)
    scores = np.empty((len(feats), len(starts) - 1), np.float32)
    for t in range(len(feats)):
        _expand(feats[t], x)
        for pdf in range(len(starts) - 1):
            scores[t, pdf] = _mixture(linear, starts[pdf], starts[pdf + 1], x, shares)
    return scores


@compiled
def viterbi(
    feats: np.ndarray,
    linear: np.ndarray,
    starts: np.ndarray,
    transitions: np.ndarray,
    pdfs: np.ndarray,
    arc_starts: np.ndarray,
    arc_targets: np.ndarray,
    arc_weights: np.ndarray,
    entry_weights: np.ndarray,
    frames_to_end: np.ndarray,
    windows: np.ndarray,
    beam: float,
) -> np.ndarray:
    """The best state sequence (T,) through a `Graph`, which must fit in T frames.

    `transitions` (P, 2) holds the log probabilities of staying and of leaving. A mixture is evaluated only when a
    state within the beam needs it. States that can no longer finish in time are dropped, so a path always ends.
    `windows` (S, 2) holds the frames [first, end) in which each state is expected.
    """
    frames, states = len(feats), len(pdfs)
    x = np.zeros(linear.shape[1], np.float32)
    shares = np.empty(len(linear), np.float32)
    emission = np.empty(len(starts) - 1)
    evaluated_at = np.full(len(starts) - 1, -1)
    steps_back = np.empty((frames, states + 1), np.uint16)
    scores = np.full(states + 1, -np.inf)
    scores[:states] = entry_weights
    following = np.full(states + 1, -np.inf)
    low, high = 0, states - 1
    for t in range(frames):
        _expand(feats[t], x)
        best = -np.inf
        for state in range(low, high + 1):
            if frames_to_end[state] > frames - t:
                scores[state] = -np.inf
            elif scores[state] > -np.inf:
                pdf = pdfs[state]
                if evaluated_at[pdf] != t:
                    emission[pdf] = _mixture(linear, starts[pdf], starts[pdf + 1], x, shares)
                    evaluated_at[pdf] = t
                is_expected = windows[state, 0] <= t < windows[state, 1]
                scores[state] += emission[pdf] - (0.0 if is_expected else OUTSIDE_WINDOW)
                best = max(best, scores[state])
        next_low, next_high = states, 0
        following[states] = -np.inf
        for state in range(low, high + 1):
            score = scores[state]
            scores[state] = -np.inf
            if score == -np.inf or score < best - beam:
                continue
            next_low, next_high = min(next_low, state), max(next_high, state)
            stay, leave = score + transitions[pdfs[state], 0], score + transitions[pdfs[state], 1]
            if stay > following[state]:
                following[state] = stay
                steps_back[t, state] = 0
            for arc in range(arc_starts[state], arc_starts[state + 1]):
                target = arc_targets[arc]
                next_high = max(next_high, target)
                if leave + arc_weights[arc] > following[target]:
                    following[target] = leave + arc_weights[arc]
                    steps_back[t, target] = target - state
        scores, following = following, scores
        low, high = next_low, min(next_high, states - 1)
    if not scores[states] > -np.inf:
        raise ValueError("no path ends: the graph is too long, or a feature is not finite")
    path = np.empty(frames, np.int32)
    state = states
    for t in range(frames - 1, -1, -1):
        state -= steps_back[t, state]
        path[t] = state
    return path
