"""Continuous integrate-and-fire (Dong and Xu, 2020), and the predictor of its weights.

The accumulator starts at HEAD_START. From zero, a word's last token would lie on the threshold, and half the time
would wait through the pause for the next word to fire it.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

HEAD_START = 0.25
_TAIL = HEAD_START + 0.5  # at the end of a stream, a remainder this large fires too
_ONSET = 0.5  # a token starts in the frame in which the accumulator passes this


class Carry(NamedTuple):
    """The token that has not fired yet."""

    weight: Tensor  # (B,) float64
    embedding: Tensor  # (B, D)
    start: Tensor  # (B,) its first frame, counted from the next one to come

    @classmethod
    def initial(cls, like: Tensor) -> "Carry":
        """For embeddings like (B, D)."""
        weight = like.new_full((len(like),), HEAD_START, dtype=torch.float64)
        return cls(weight, torch.zeros_like(like), torch.zeros_like(weight, dtype=torch.int64))


class Fired(NamedTuple):
    embeddings: Tensor  # (B, U, D)
    counts: Tensor  # (B,)
    starts: Tensor  # (B, U) frames; negative for a token that began before these
    frames: Tensor  # (B, U) in which each fired


def integrate_and_fire(frames: Tensor, weights: Tensor, carry: Carry) -> tuple[Fired, Carry]:
    """Frames (B, T, D) and weights (B, T), zero at the padding. A weight may fire several tokens. U is 1 or more."""
    edges = torch.cat([carry.weight[:, None], weights.double()], dim=1).cumsum(dim=1)
    counts, rows = edges[:, -1].floor().long(), torch.arange(len(frames), device=frames.device)
    size = frames.shape[1] + 2 if torch.onnx.is_in_onnx_export() else max(1, int(counts.max()))  # a graph's is fixed
    tokens = torch.arange(size + 1, device=frames.device, dtype=edges.dtype)
    filled = (edges[:, None] - tokens[:, None]).float().clamp(0, 1)
    shares = filled[..., 1:] - filled[..., :-1]
    embeddings = (shares @ frames).float() + nn.functional.pad(carry.embedding[:, None], (0, 0, 0, size))
    starts, ends = (torch.searchsorted(edges.detach(), (tokens + n).repeat(len(rows), 1)) - 1 for n in (_ONSET, 1))
    starts = torch.where(starts < 0, carry.start[:, None], starts)
    rest = Carry(edges[:, -1] - counts, embeddings[rows, counts], starts[rows, counts] - frames.shape[1])
    return Fired(embeddings[:, :size], counts, starts[:, :size], ends[:, :size]), rest


def with_tail(weights: Tensor, lengths: Tensor, carry: Carry, is_last: Tensor) -> Tensor:
    """Weights (B, T) in which, where the stream ends (B,), its last frame fires a large remainder."""
    fires = is_last & ((carry.weight + weights.double().sum(dim=1)) % 1 >= _TAIL)
    is_final_frame = torch.arange(weights.shape[1], device=weights.device) == lengths[:, None] - 1
    return weights + (is_final_frame & fires[:, None]) * (1.001 - _TAIL)


class WeightPredictor(nn.Module):
    """Two dense layers. Beside each frame's weight, they say how far into a token its end lies, as an angle."""

    def __init__(self, dim: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(dim, dim), nn.ReLU(), nn.Linear(dim, 3))

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D) -> the weights' logits (B, T), and the expected cosine and sine of that angle (B, T, 2)."""
        outputs = self.layers(frames).float()
        return outputs[..., 0], outputs[..., 1:]


def phases_of(totals: Tensor) -> Tensor:
    """Numbers of tokens so far (...) -> what the predictor should say of them, (..., 2)."""
    return torch.stack([(math.tau * totals).cos(), (math.tau * totals).sin()], dim=-1)


def in_step(weights: Tensor, phases: Tensor, lengths: Tensor, carry: Carry, gain: float) -> Tensor:
    """Weights (B, T), nudged so that the accumulator keeps to the predicted phases (B, T, 2), and 0 at the padding.

    Left alone, their errors add up, and after a few words every embedding is a blend of two tokens.
    """
    if torch.onnx.is_in_onnx_export():
        return _in_step_traced(weights, phases, lengths, carry.weight, gain)
    nudged = []
    for row, angles, length, total in zip(*(x.tolist() for x in (weights, phases, lengths, carry.weight)), strict=True):
        for frame, (cosine, sine) in enumerate(angles[:length]):
            angle = math.tau * (total + row[frame] - HEAD_START)
            pull = gain * (sine * math.cos(angle) - cosine * math.sin(angle)) / math.tau
            row[frame] = min(1.0, max(0.0, row[frame] + pull))
            total += row[frame]
        nudged.append(row[:length] + [0.0] * (len(row) - length))
    return weights.new_tensor(nudged, dtype=torch.float64)


def _in_step_traced(weights: Tensor, phases: Tensor, lengths: Tensor, total: Tensor, gain: float) -> Tensor:
    """The same in tensors, which a graph needs and which are far slower in PyTorch."""
    nudged = []
    for frame in range(weights.shape[1]):
        weight, cosine, sine = weights[:, frame].double(), phases[:, frame, 0].double(), phases[:, frame, 1].double()
        angle = math.tau * (total + weight - HEAD_START)
        pull = gain * (sine * (angle + math.tau / 4).sin() - cosine * angle.sin()) / math.tau
        nudged.append((weight + pull).clamp(0, 1) * (lengths > frame))
        total = total + nudged[-1]
    return torch.stack(nudged, dim=1)
