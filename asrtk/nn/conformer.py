"""A small Conformer (Gulati and others, 2020), with LayerNorm where the paper has BatchNorm.

Its convolutions tell positions apart, so attention has no position code.
"""

from dataclasses import dataclass

from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.attention import SelfAttention, padding_bias
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import Encoder
from asrtk.nn.padding import length_mask
from asrtk.nn.windows import in_windows

_ATTENTION_WINDOW = 1000  # frames


@dataclass(frozen=True)
class ConformerConfig:
    layers: int = 4
    dim: int = 144
    heads: int = 4  # 0 leaves attention out
    feed_forward: int = 384
    kernel: int = 9  # frames
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.layers, self.dim, self.feed_forward) > 0, "layers and sizes must be above zero.")
        require(self.heads == 0 or (self.heads > 0 and self.dim % self.heads == 0), "heads must divide dim.")
        require(self.kernel > 0 and self.kernel % 2 == 1, "kernel must be odd.")
        require_dropout(self.dropout)

    def build(self, input_dim: int) -> "ConformerEncoder":
        return ConformerEncoder(self, input_dim)


class _Convolution(nn.Module):
    def __init__(self, dim: int, kernel: int) -> None:
        super().__init__()
        self.gated = nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, 2 * dim), nn.GLU())
        self.depthwise = nn.Conv2d(dim, dim, (1, kernel), padding=(0, kernel // 2), groups=dim)
        self.output = nn.Sequential(nn.LayerNorm(dim), nn.SiLU(), nn.Linear(dim, dim))

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D). As an image with its channels last, it needs no transposed copy."""
        image = (self.gated(x) * mask[..., None])[:, None].permute(0, 3, 1, 2)
        return self.output(self.depthwise(image).permute(0, 2, 3, 1)[:, 0].float())


class _Layer(nn.Module):
    def __init__(self, config: ConformerConfig) -> None:
        super().__init__()
        dim, inner = config.dim, config.feed_forward
        self.first, self.last = (
            nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, inner), nn.SiLU(), nn.Linear(inner, dim)) for _ in range(2)
        )
        self.attention = _Attention(dim, config.heads) if config.heads else None
        self.convolution = _Convolution(dim, config.kernel)
        self.dropout, self.norm = Dropout(config.dropout), nn.LayerNorm(dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        x = x.add(self.dropout(self.first(x)), alpha=0.5)
        if self.attention is not None:
            x = x + self.dropout(in_windows(self.attention, x, mask, _ATTENTION_WINDOW))
        x = x + self.dropout(self.convolution(x, mask))
        return self.norm(x.add(self.dropout(self.last(x)), alpha=0.5))


class _Attention(nn.Module):
    def __init__(self, dim: int, heads: int) -> None:
        super().__init__()
        self.norm, self.attention = nn.LayerNorm(dim), SelfAttention(dim, heads)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        return self.attention(self.norm(x), padding_bias(mask))


class ConformerEncoder(Encoder):
    def __init__(self, config: ConformerConfig, input_dim: int) -> None:
        super().__init__()
        self.output_dim = config.dim
        self.input = nn.Sequential(
            nn.Linear(input_dim, config.feed_forward), nn.ReLU(), nn.Linear(config.feed_forward, config.dim)
        )
        self.layers = nn.ModuleList(_Layer(config) for _ in range(config.layers))

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        x, mask = self.input(feats).float(), length_mask(lengths, feats.shape[1])
        for layer in self.layers:
            x = layer(x, mask)
        return x, lengths
