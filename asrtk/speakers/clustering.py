"""Grouping chunks by voice: Ward's clustering, and then a Viterbi pass that favours long turns."""

import numpy as np

from asrtk.speakers.chunks import Chunks, sums_by_label

MAX_SPEAKERS, MOST_FOUND = 50, 12  # that may be asked for, and that are looked for
_ONE_SPEAKER = 0.2  # the silhouette that two or more speakers must beat
_MOST_CLUSTERED = 1200  # chunks. The others go to the nearest cluster.
_CHANGE_IN_PAUSE, _CHANGE_IN_SPEECH, _PASSES = 0.05, 0.2, 2  # costs, in cosines


def cluster(chunks: Chunks, count: int | None) -> np.ndarray:
    """Centred, whitened chunks -> their speakers (N,), numbered as they first speak. Without `count`, it is chosen."""
    units = _unit(chunks.vectors)
    sample = np.unique(np.linspace(0, len(units) - 1, _MOST_CLUSTERED).round().astype(int))
    levels = _ward(units[sample], chunks.seconds[sample], count or MOST_FOUND)
    best, best_silhouette = np.zeros(len(units), dtype=int), _ONE_SPEAKER
    for level in levels[: 1 if count else -1]:
        centres = sums_by_label(units[sample], chunks.seconds[sample], level)
        labels = (units @ _unit(centres).T).argmax(axis=1)
        labels[sample] = level
        for _ in range(_PASSES):
            labels = _resegmented(units, chunks, labels)
        silhouette = np.inf if count else _silhouette(units, chunks, labels, sample)
        if silhouette > best_silhouette:
            best, best_silhouette = labels, silhouette
    _, firsts, labels = np.unique(best, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[labels]


def _silhouette(units: np.ndarray, chunks: Chunks, labels: np.ndarray, sample: np.ndarray) -> float:
    """How much nearer the sampled chunks are to their own speaker than to the next, from -1 to 1.

    Chunks of one excerpt are not compared, since they are alike in more than their voice.
    """
    units, labels, seconds, excerpts = units[sample], labels[sample], chunks.seconds[sample], chunks.excerpts[sample]
    members, apart = np.eye(labels.max() + 1)[labels] * seconds[:, None], excerpts[:, None] != excerpts
    weights, rows = apart @ members, np.arange(len(units))
    cosines = np.where(weights > 0, (apart * (units @ units.T)) @ members / weights.clip(min=1e-9), -np.inf)
    own = cosines[rows, labels]
    cosines[rows, labels] = -np.inf
    other = cosines.max(axis=1)
    known = np.isfinite(own) & np.isfinite(other)
    widths = (own[known] - other[known]) / (1 - np.minimum(own, other)[known]).clip(min=1e-9)
    return float(seconds[known] @ widths / seconds.sum())


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)


def _ward(vectors: np.ndarray, weights: np.ndarray, most: int) -> list[np.ndarray]:
    """The labels (N,) for each number of clusters, from `most` down to one."""
    squares, weights, labels = np.square(vectors).sum(axis=1), weights.copy(), np.arange(len(vectors))
    costs = (squares[:, None] + squares - 2 * vectors @ vectors.T) / (1 / weights[:, None] + 1 / weights)
    np.fill_diagonal(costs, np.inf)
    levels = []
    for left in range(len(vectors), 0, -1):
        if left <= most:
            levels.append(np.unique(labels, return_inverse=True)[1])
        if left > 1:
            kept, gone = divmod(int(costs.argmin()), len(costs))
            joined = (weights + weights[kept]) * costs[kept] + (weights + weights[gone]) * costs[gone]
            joined = (joined - weights * costs[kept, gone]) / (weights + weights[kept] + weights[gone])
            costs[kept], costs[:, kept], costs[gone], costs[:, gone] = joined, joined, np.inf, np.inf
            weights[kept] += weights[gone]
            labels[labels == gone] = kept
    return levels


def _resegmented(units: np.ndarray, chunks: Chunks, labels: np.ndarray) -> np.ndarray:
    """Each chunk is compared with centres that it has no part in. A speaker who would be left with none is kept."""
    centres, rows, seconds = sums_by_label(units, chunks.seconds, labels), np.arange(len(units)), chunks.seconds
    products, squares = units @ centres.T, np.tile(np.square(centres).sum(axis=1), (len(units), 1))
    squares[rows, labels] += seconds * (seconds - 2 * products[rows, labels])
    products[rows, labels] -= seconds
    scores = products / np.sqrt(squares.clip(min=1e-3)) * np.sqrt(seconds)[:, None]
    totals, origins = np.zeros(len(centres)), []
    for score, after_pause in zip(scores, chunks.after_pause.tolist(), strict=True):
        changed = totals.max() - (_CHANGE_IN_PAUSE if after_pause else _CHANGE_IN_SPEECH)
        origins.append(np.where(totals >= changed, np.arange(len(totals)), totals.argmax()))
        totals = np.maximum(totals, changed) + score
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1]) if len(set(path)) == len(centres) else labels
