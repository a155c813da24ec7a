"""Running attention layers on a long utterance in windows, which bounds their memory."""

from collections.abc import Callable

import torch
from torch import Tensor


def in_windows(layers: Callable[[Tensor, Tensor], Tensor], x: Tensor, mask: Tensor, size: int) -> Tensor:
    """`layers(x, mask)` for frames (B, T, D) and their mask (B, T), on `size` frames at a time."""
    if x.shape[1] <= size:
        return layers(x, mask)
    parts = zip(x.split(size, dim=1), mask.split(size, dim=1), strict=True)
    return torch.cat([layers(*part) for part in parts], dim=1)
