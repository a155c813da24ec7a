"""Layers of 1-D convolutions."""

import torch
from torch import Tensor, nn

from asrtk.nn.dropout import Dropout


class DepthwiseConv(nn.Conv2d):
    """A filter over time for each channel. As an image with its channels last, the input needs no transposed copy."""

    def __init__(self, dim: int, taps: int, padding: int = 0, bias: bool = False) -> None:
        super().__init__(dim, dim, (1, taps), padding=(0, padding), groups=dim, bias=bias)

    def forward(self, x: Tensor) -> Tensor:
        """(B, T, D) -> (B, T + 2 * padding - taps + 1, D)"""
        # Always in float32: for some shapes, oneDNN's bfloat16 kernel never returns on AMD's Zen 5.
        with torch.autocast(x.device.type, enabled=False):
            return super().forward(x.float()[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]


class ConvStack(nn.Module):
    def __init__(self, dim: int, layers: int, kernel: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.norms = nn.ModuleList(nn.LayerNorm(dim) for _ in range(layers))
        self.convolutions = nn.ModuleList(nn.Conv1d(dim, dim, kernel, padding=kernel // 2) for _ in range(layers))
        self.dropout = Dropout(dropout)
        self.output_norm = nn.LayerNorm(dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D). `mask` (B, T) is false at the padding, which is read as zeros."""
        for norm, convolution in zip(self.norms, self.convolutions, strict=True):
            update = convolution((norm(x) * mask[..., None]).transpose(1, 2)).transpose(1, 2)
            x = x + self.dropout(update.relu())
        return self.output_norm(x)


def windows_of(x: Tensor, kernel: int) -> Tensor:
    """(B, T, D) -> (B, T - kernel + 1, kernel * D). A linear layer on these is a convolution, on any matrix path."""
    frames = x.shape[1] - kernel + 1
    return x if kernel == 1 else torch.cat([x[:, start : start + frames] for start in range(kernel)], dim=2)


class ConvFeedForward(nn.Module):
    def __init__(self, dim: int, inner: int, kernel: int) -> None:
        super().__init__()
        self.kernel = kernel
        self.norm = nn.LayerNorm(dim)
        self.up_proj = nn.Linear(kernel * dim, inner)
        self.down_proj = nn.Linear(inner, dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D), (B, T) -> (B, T, D)"""
        padded = nn.functional.pad(self.norm(x) * mask[..., None], (0, 0, self.kernel // 2, self.kernel // 2))
        return self.down_proj(self.up_proj(windows_of(padded, self.kernel)).relu())
