"""Transformer layers whose feed-forward part is a 1-D convolution, which also tells positions apart."""

from dataclasses import dataclass

from torch import Tensor, nn

from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.convolution import ConvFeedForward
from asrtk.nn.dropout import Dropout
from asrtk.nn.stack import WindowedAttention


@dataclass(frozen=True)
class TransformerConfig(ConformerConfig):
    kernel: int = 3

    def layer(self) -> nn.Module:
        return _Layer(self)


class _Layer(nn.Module):
    def __init__(self, config: TransformerConfig) -> None:
        super().__init__()
        self.attention = WindowedAttention(config.dim, config.heads) if config.heads else None
        self.feed_forward = ConvFeedForward(config.dim, config.feed_forward, config.kernel)
        self.dropout, self.norm = Dropout(config.dropout), nn.LayerNorm(config.dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D), (B, T) -> (B, T, D)"""
        if self.attention is not None:
            x = x + self.dropout(self.attention(x, mask))
        return self.norm(x + self.dropout(self.feed_forward(x, mask)))
