"""Running attention layers on a long utterance in windows, which bounds their memory."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


def in_windows(layers: Callable[[Tensor, Tensor], Tensor], x: Tensor, mask: Tensor, size: int) -> Tensor:
    """`layers(x, mask)` for frames (B, T, D) and their mask (B, T), on `size` frames at a time."""
    if torch.jit.is_tracing():
        return _as_one_batch(layers, x, mask, size)
    if x.shape[1] <= size:
        return layers(x, mask)
    parts = zip(x.split(size, dim=1), mask.split(size, dim=1), strict=True)
    return torch.cat([layers(*part) for part in parts], dim=1)


def _as_one_batch(layers: Callable[[Tensor, Tensor], Tensor], x: Tensor, mask: Tensor, size: int) -> Tensor:
    """The same with no branch or loop, as an exported graph keeps only the way that its example took."""
    shape: Any = x.shape  # while tracing, its sizes are tensors
    batch, frames, dim = shape
    width = frames.clamp(max=size)
    padding = (frames + width - 1) // width * width - frames
    windows = torch.cat([x, x[:, :padding]], dim=1).reshape(-1, width, dim)
    masks = torch.cat([mask, torch.zeros_like(mask[:, :padding])], dim=1).reshape(-1, width)
    return layers(windows, masks).reshape(batch, -1, dim)[:, :frames]
