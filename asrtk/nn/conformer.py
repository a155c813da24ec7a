"""A small Conformer (Gulati and others, 2020), with LayerNorm where the paper has BatchNorm.

Its convolutions tell positions apart, so attention has no position code.
"""

from dataclasses import dataclass

from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.convolution import DepthwiseConv
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.stack import StackEncoder, WindowedAttention


@dataclass(frozen=True)
class ConformerConfig:
    layers: int = 4
    dim: int = 144
    heads: int = 4  # 0 leaves attention out
    feed_forward: int = 384
    kernel: int = 9  # frames
    dropout: float = 0.1
    subsampling_channels: int = 0  # of two convolutions that turn unspliced frames into 40 ms ones; 0 has none

    def __post_init__(self) -> None:
        require(min(self.layers, self.dim, self.feed_forward) > 0, "layers and sizes must be above zero.")
        require(self.heads == 0 or (self.heads > 0 and self.dim % self.heads == 0), "heads must divide dim.")
        require(self.kernel > 0 and self.kernel % 2 == 1, "kernel must be odd.")
        require(self.subsampling_channels >= 0, "subsampling_channels cannot be negative.")
        require_dropout(self.dropout)

    def build(self, input_dim: int) -> StackEncoder:
        layers = (self.layer() for _ in range(self.layers))
        return StackEncoder(input_dim, self.dim, self.feed_forward, self.subsampling_channels, layers)

    def layer(self) -> nn.Module:
        return _Layer(self)


class _Convolution(nn.Module):
    def __init__(self, dim: int, kernel: int) -> None:
        super().__init__()
        self.gated = nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, 2 * dim), nn.GLU())
        self.depthwise = DepthwiseConv(dim, kernel, kernel // 2, bias=True)
        self.output = nn.Sequential(nn.LayerNorm(dim), nn.SiLU(), nn.Linear(dim, dim))

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D)"""
        return self.output(self.depthwise(self.gated(x) * mask[..., None]))


class _Layer(nn.Module):
    def __init__(self, config: ConformerConfig) -> None:
        super().__init__()
        dim, inner = config.dim, config.feed_forward
        self.first, self.last = (
            nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, inner), nn.SiLU(), nn.Linear(inner, dim)) for _ in range(2)
        )
        self.attention = WindowedAttention(dim, config.heads) if config.heads else None
        self.convolution = _Convolution(dim, config.kernel)
        self.dropout, self.norm = Dropout(config.dropout), nn.LayerNorm(dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        x = x.add(self.dropout(self.first(x)), alpha=0.5)
        if self.attention is not None:
            x = x + self.dropout(self.attention(x, mask))
        x = x + self.dropout(self.convolution(x, mask))
        return self.norm(x.add(self.dropout(self.last(x)), alpha=0.5))
