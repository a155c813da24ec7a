"""What the forced alignment says of CIF's weights."""

import numpy as np
import torch
from torch import Tensor

_SHORTEST_FRAMES = 1.2  # of a token, so that no frame's weight need reach 1


def aligned_weights(spans: np.ndarray, frames: int) -> np.ndarray:
    """Spans (U, 2) in frames -> weights (frames,) that spread 1 over each token. Short ones push others aside."""
    if not len(spans):
        return np.zeros(frames)
    edges = spans.flatten()
    counts = (np.arange(len(edges)) + 1) // 2
    least = counts * min(_SHORTEST_FRAMES, frames / len(spans))
    slack = edges - least
    slack = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return np.diff(np.interp(np.arange(frames + 1), slack.clip(0, max(0.0, frames - least[-1])) + least, counts))


def group_sums(values: Tensor, groups: Tensor) -> Tensor:
    """(B, T), and each frame's group (T,), which is under T -> the groups' sums (B, T)."""
    return torch.zeros_like(values).index_add(1, groups, values)


def scaled_weights(weights: Tensor, aligned: Tensor, mask: Tensor, chunk: int, piece: int) -> Tensor:
    """Scale weights (B, T) to sum as the aligned ones do, in each `piece` frames of each chunk.

    Exactly U tokens then fire, each in the chunk that the alignment gives it.
    """
    times = torch.arange(weights.shape[1], device=weights.device)
    groups, weights = times - times % chunk % piece, (weights + 1e-4) * mask
    return weights * (group_sums(aligned, groups) / group_sums(weights, groups).clamp(min=1e-4))[:, groups]
