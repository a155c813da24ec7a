"""Adapting features to a model by one affine transform for a speaker: fMLLR (Gales, 1998)."""

import numpy as np

from asrtk.gmm.mixtures import Mixtures

_PRIOR_FRAMES = 400.0  # for no change, so that a few seconds of speech move little
_ITERATIONS = 10


def estimate_fmllr(feats: np.ndarray, pdfs: np.ndarray, mixtures: Mixtures) -> np.ndarray:
    """Features (T, D) and their mixtures (T,) -> the transform (D, D + 1) under which they are likeliest."""
    dim = feats.shape[1]
    gaussians = _best_gaussians(feats, pdfs, mixtures)
    precisions = (1 / mixtures.variances[gaussians]).astype(np.float32)
    extended = np.hstack([feats, np.ones((len(feats), 1), dtype=np.float32)])
    linear = (precisions * mixtures.means[gaussians]).T @ extended  # (D, D + 1)
    quadratic = np.array([(extended * precisions[:, [row]]).T @ extended for row in range(dim)], dtype=np.float64)
    prior_linear, prior_quadratic = _expected_statistics(mixtures)
    linear += _PRIOR_FRAMES * prior_linear
    inverses = np.linalg.inv(quadratic + _PRIOR_FRAMES * prior_quadratic)
    frames = len(feats) + _PRIOR_FRAMES

    transform = np.eye(dim, dim + 1)
    for _ in range(_ITERATIONS):
        for row in range(dim):
            cofactors = np.append(np.linalg.inv(transform[:, :dim])[:, row], 0)
            a = cofactors @ inverses[row] @ cofactors
            b = cofactors @ inverses[row] @ linear[row]
            step = (-b + np.sqrt(b * b + 4 * a * frames)) / (2 * a)
            transform[row] = (step * cofactors + linear[row]) @ inverses[row]
    return transform.astype(np.float32)


def transformed(feats: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """(T, D), (D, D + 1) -> (T, D)"""
    return feats @ transform[:, :-1].T + transform[:, -1]


def _best_gaussians(feats: np.ndarray, pdfs: np.ndarray, mixtures: Mixtures) -> np.ndarray:
    """(T,), each within its frame's mixture."""
    dim = feats.shape[1]
    best = np.zeros(len(feats), dtype=np.int64)
    for pdf in np.unique(pdfs):
        own = feats[pdfs == pdf]
        rows = mixtures.linear[mixtures.starts[pdf] : mixtures.starts[pdf + 1]]
        scores = own @ rows[:, :dim].T + own**2 @ rows[:, dim : 2 * dim].T + rows[:, 2 * dim]
        best[pdfs == pdf] = mixtures.starts[pdf] + scores.argmax(axis=1)
    return best


def _expected_statistics(mixtures: Mixtures) -> tuple[np.ndarray, np.ndarray]:
    """Return those of one frame that the model itself made, (D, D + 1) and (D, D + 1, D + 1)."""
    dim = mixtures.means.shape[1]
    weighted = mixtures.weights[:, None] / mixtures.weights.sum() / mixtures.variances  # (G, D)
    means = np.hstack([mixtures.means, np.ones((len(weighted), 1))])
    quadratic = np.array([(means * weighted[:, [row]]).T @ means for row in range(dim)])
    quadratic[:, np.arange(dim), np.arange(dim)] += weighted.T @ mixtures.variances
    return (weighted * mixtures.means).T @ means, quadratic
