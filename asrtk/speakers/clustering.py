"""Grouping chunks by voice: Ward's clustering, and then a Viterbi pass that favours long turns."""

import numpy as np

from asrtk.speakers.chunks import Chunks

MAX_SPEAKERS, MOST_FOUND = 50, 12  # that may be asked for, and that are looked for
SAME_VOICE = 0.45  # the most `separation` between two groups of one speaker's chunks
_MOST_CLUSTERED = 1200  # chunks. The others go to the nearest cluster.
_CHANGE_IN_PAUSE, _CHANGE_IN_SPEECH, _PASSES = 0.05, 0.2, 2  # costs, in cosines


def cluster(chunks: Chunks, count: int | None) -> np.ndarray:
    """Centred, whitened chunks -> their speakers (N,), numbered as they first speak. Without `count`, it is chosen."""
    units = _unit(chunks.vectors)
    sample = np.unique(np.linspace(0, len(units) - 1, _MOST_CLUSTERED).round().astype(int))
    levels = _ward(units[sample], chunks.seconds[sample], count or MOST_FOUND)
    for level in levels[: 1 if count else None]:
        centres = _sums(units[sample], chunks.seconds[sample], level)
        labels = (units @ _unit(centres).T).argmax(axis=1)
        labels[sample] = level
        for _ in range(_PASSES):
            labels = _resegmented(units, chunks, labels)
        if count or _least_separation(chunks, labels) > SAME_VOICE:
            break
    _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[labels]


def voices_of(chunks: Chunks, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each speaker's mean (K, D) and seconds (K,), and how far one second of a speaker lies from that mean, squared."""
    pairs, groups = np.unique(np.stack([chunks.excerpts, labels], axis=1), axis=0, return_inverse=True)
    seconds, group_seconds = np.bincount(labels, chunks.seconds), np.bincount(groups.ravel(), chunks.seconds)
    means = _sums(chunks.vectors, chunks.seconds, labels) / seconds[:, None]
    offsets = _sums(chunks.vectors, chunks.seconds, groups.ravel()) / group_seconds[:, None] - means[pairs[:, 1]]
    scatter = group_seconds @ np.square(offsets).sum(axis=1) / max(1, len(pairs) - len(means))
    return means, seconds, float(scatter) if len(pairs) > len(means) else np.inf


def separation(
    first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray], scatter: float
) -> np.ndarray:
    """Two sets of means and seconds -> their squared distances (K, L) beyond what chance gives, over `scatter`."""
    distances = np.square(first[0][:, None] - second[0]).sum(axis=2) / max(scatter, 1e-9)
    return distances - 1 / first[1][:, None] - 1 / second[1]


def _least_separation(chunks: Chunks, labels: np.ndarray) -> float:
    means, seconds, scatter = voices_of(chunks, labels)
    return float(
        separation((means, seconds), (means, seconds), scatter)[np.triu_indices(len(means), 1)].min(initial=np.inf)
    )


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)


def _sums(vectors: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    sums = np.zeros((labels.max() + 1, vectors.shape[1]), dtype=np.float32)
    np.add.at(sums, labels, vectors * weights[:, None].astype(np.float32))
    return sums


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
    centres, rows, seconds = _sums(units, chunks.seconds, labels), np.arange(len(units)), chunks.seconds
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
