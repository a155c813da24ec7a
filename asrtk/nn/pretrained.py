"""A Whisper or wav2vec2-family encoder, run on each utterance's true length.

The layers are written out here, so that a trained model needs neither the network nor the transformers package.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.config import choice
from asrtk.errors import UserError, require
from asrtk.nn.attention import SelfAttention
from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import Encoder
from asrtk.nn.padding import Packing, length_mask
from asrtk.nn.stems import STEMS, SUBSAMPLING, Wav2vec2StemConfig, WhisperStemConfig
from asrtk.nn.windows import in_windows

_WINDOW = 3000  # frames of 10 ms: all that Whisper has seen at once


@dataclass(frozen=True)
class Origin:
    """Where the weights came from, and their shape."""

    source: str = ""
    revision: str = ""
    licence: str = ""
    stem: WhisperStemConfig | Wav2vec2StemConfig = choice(STEMS)
    layers: int = 0
    dim: int = 0
    heads: int = 0
    feed_forward: int = 0
    norm_first: bool = True


@dataclass(frozen=True)
class PretrainedConfig:
    layers: int = 0  # how many are kept, from the lowest; 0 keeps all
    frozen: int = 0  # how many of the lowest are not trained. The convolutions under them never are.
    pool: bool = False  # the trained layers run on pairs of frames, at half the cost
    lstm_layers: int = 0  # new BLSTM layers on top
    dropout: float = 0.0
    learning_rate: float = 2e-4
    origin: Origin | None = None  # training fills this in

    def __post_init__(self) -> None:
        require(min(self.layers, self.frozen, self.lstm_layers) >= 0, "no count can be negative.")
        require_dropout(self.dropout)
        require(self.learning_rate > 0, "learning_rate must be above zero.")

    def build(self, input_dim: int) -> "PretrainedEncoder":
        if self.origin is None:
            raise UserError("The config has a pretrained encoder, but none is named.", "Pass --pretrained NAME.")
        return PretrainedEncoder(self, self.origin, input_dim)


class _Layer(nn.Module):
    def __init__(self, origin: Origin, dropout: float) -> None:
        super().__init__()
        dim = origin.dim
        self.norm_first = origin.norm_first
        self.attention = SelfAttention(dim, origin.heads)
        self.attention_norm = nn.LayerNorm(dim)
        self.up_proj = nn.Linear(dim, origin.feed_forward)
        self.down_proj = nn.Linear(origin.feed_forward, dim)
        self.feed_forward_norm = nn.LayerNorm(dim)
        self.dropout = Dropout(dropout)

    def forward(self, x: Tensor, packing: Packing) -> Tensor:
        """(N, D) -> (N, D)"""
        if self.norm_first:
            x = x + self.dropout(self.attention.on_packed(self.attention_norm(x), packing))
            return x + self._feed_forward(self.feed_forward_norm(x))
        x = self.attention_norm(x + self.dropout(self.attention.on_packed(x, packing)))
        return self.feed_forward_norm(x + self._feed_forward(x))

    def _feed_forward(self, x: Tensor) -> Tensor:
        return self.dropout(self.down_proj(nn.functional.gelu(self.up_proj(x))))


class PretrainedEncoder(Encoder):
    def __init__(self, config: PretrainedConfig, origin: Origin, input_dim: int) -> None:
        super().__init__()
        # One config serves encoders of any depth, so a count above what there is means all.
        kept = min(config.layers or origin.layers, origin.layers)
        self.config = config
        self.frozen = min(config.frozen, kept)
        self.subsampling = SUBSAMPLING * (2 if config.pool else 1)
        self.stem = origin.stem.build(input_dim, origin.dim).requires_grad_(False)
        self.layers = nn.ModuleList(
            _Layer(origin, 0).requires_grad_(False) if index < self.frozen else _Layer(origin, config.dropout)
            for index in range(kept)
        )
        self.norm = nn.LayerNorm(origin.dim) if origin.norm_first else nn.Identity()
        self.top = BlstmConfig(config.lstm_layers).build(origin.dim) if config.lstm_layers else None
        self.output_dim = self.top.output_dim if self.top else origin.dim

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        x, lengths = self.run_frozen(feats, lengths)
        x = _run_layers(self.layers[self.frozen :], x, lengths, _WINDOW // self.subsampling)
        return self.top(self.norm(x), lengths) if self.top else (self.norm(x), lengths)

    @torch.no_grad()
    def run_frozen(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, ceil(T / subsampling), dim), (B,)"""
        x = self.stem(feats, lengths)
        lengths = (lengths + 1) // SUBSAMPLING
        x = _run_layers(self.layers[: self.frozen], x, lengths, _WINDOW // SUBSAMPLING)
        return _pool_pairs(x, lengths) if self.config.pool else (x, lengths)

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        return dict.fromkeys([*self.layers.parameters(), *self.norm.parameters()], self.config.learning_rate)

    def start_from(self, weights: dict[str, Tensor]) -> None:
        """Take the weights of the whole pretrained encoder, as far as its layers are kept."""
        own = self.state_dict()
        self.load_state_dict({name: value if name.startswith("top.") else weights[name] for name, value in own.items()})


def _run_layers(layers: Iterable[nn.Module], x: Tensor, lengths: Tensor, window: int) -> Tensor:
    """(B, T, D), (B,) -> (B, T, D). The padding costs nothing but in attention."""

    def run(part: Tensor, mask: Tensor) -> Tensor:
        packing = Packing(mask)
        rows = packing.pack(part)
        for layer in layers:
            rows = layer(rows, packing)
        return packing.unpack(rows)

    return in_windows(run, x, length_mask(lengths, x.shape[1]), window)


def _pool_pairs(x: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """(B, T, D), (B,) -> the mean of each two frames (B, ceil(T / 2), D), (B,). An odd last frame stays as it is."""
    mask = length_mask(lengths, x.shape[1] + x.shape[1] % 2).view(x.shape[0], -1, 2, 1)
    pairs = nn.functional.pad(x, (0, 0, 0, x.shape[1] % 2)).reshape(x.shape[0], -1, 2, x.shape[2])
    return (pairs * (mask / mask.sum(dim=2, keepdim=True).clamp(min=1))).sum(dim=2), (lengths + 1) // 2
