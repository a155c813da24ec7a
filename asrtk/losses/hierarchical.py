"""Hierarchical contrastive consistency (HCCR) between an utterance and an augmented copy with the same timing."""

from typing import cast

import torch
from torch import Tensor, nn

from asrtk.losses.contrastive import contrastive_loss, draw_distractors
from asrtk.nn.padding import length_mask

_SEGMENT_FRAMES = (1, 2, 3)


class View(nn.Module):
    """Two convolutions: one with a segment's length as its kernel and stride, and one of a single step."""

    def __init__(self, frames: int, input_dim: int, dim: int) -> None:
        super().__init__()
        self.frames = frames
        self.layers = nn.Sequential(nn.Linear(frames * input_dim, dim), nn.ReLU(), nn.Linear(dim, dim))

    def forward(self, encoded: Tensor, lengths: Tensor) -> Tensor:
        """(B, T, D), (B,) -> each utterance's whole segments in turn, (N, dim)"""
        count = encoded.shape[1] // self.frames
        segments = encoded[:, : count * self.frames].reshape(len(encoded), count, self.frames * encoded.shape[2])
        return self.layers(segments[length_mask(lengths // self.frames, count)])


class HierarchicalConsistency(nn.Module):
    def __init__(self, input_dim: int, dim: int, distractors: int, temperature: float) -> None:
        super().__init__()
        self.views = nn.ModuleList(View(frames, input_dim, dim) for frames in _SEGMENT_FRAMES)
        self._distractors, self._temperature = distractors, temperature

    def forward(self, encoded: Tensor, copies: Tensor, lengths: Tensor) -> Tensor:
        """(B, T, D) twice, (B,) -> the sum of the views' mean losses."""
        means = []
        for view in cast(list[View], self.views):
            distractors = draw_distractors(lengths // view.frames, self._distractors, view.frames < _SEGMENT_FRAMES[-1])
            losses, _ = contrastive_loss(view(encoded, lengths), view(copies, lengths), distractors, self._temperature)
            means.append(losses.sum() / max(1, len(losses)))
        return torch.stack(means).sum()
