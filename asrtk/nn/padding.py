"""Batches of sequences of unequal length."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor


def pad(arrays: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
    """Arrays (T_i, ...) -> one tensor (B, T, ...) padded with zeros, and the lengths (B,)."""
    padded = torch.nn.utils.rnn.pad_sequence([torch.from_numpy(array) for array in arrays], batch_first=True)
    return padded, torch.tensor([len(array) for array in arrays])


def length_mask(lengths: Tensor, size: int) -> Tensor:
    """(B,) -> (B, size), true where there is no padding."""
    return torch.arange(size, device=lengths.device) < lengths[:, None]


class Packing:
    """Moves frames between a padded batch (B, T, D) and rows without the padding (N, D)."""

    def __init__(self, mask: Tensor) -> None:
        self.mask, self._rows = mask, mask.flatten().nonzero()[:, 0]

    def pack(self, padded: Tensor) -> Tensor:
        return padded.flatten(0, 1).index_select(0, self._rows)

    def unpack(self, rows: Tensor) -> Tensor:
        padded = rows.new_zeros(self.mask.numel(), rows.shape[1]).index_copy_(0, self._rows, rows)
        return padded.view(*self.mask.shape, -1)


def token_of_frame(durations: Tensor, frames: Tensor) -> Tensor:
    """Durations (B, U) and frame numbers (T,) -> the position (B, T) of the token that each frame lies in."""
    positions = torch.searchsorted(durations.cumsum(dim=1), frames.repeat(len(durations), 1), right=True)
    return positions.clamp(max=durations.shape[1] - 1)
