"""A stack of residual BLSTM layers."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import Encoder
from asrtk.nn.recurrent import Lstm

_LENGTH_STEP = 16  # oneDNN compiles a kernel for each shape, so few shapes are cheaper than exact ones


@dataclass(frozen=True)
class BlstmConfig:
    layers: int = 3
    hidden: int = 128  # units each way
    projection: int = 0  # each layer's output size; 0 leaves it at 2 * hidden
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.layers, self.hidden) > 0 <= self.projection, "layers and sizes must be above zero.")
        require_dropout(self.dropout)

    def build(self, input_dim: int) -> "BlstmEncoder":
        return BlstmEncoder(self, input_dim)


class _BlstmLayer(nn.Module):
    """Two one-way LSTMs. One bidirectional nn.LSTM would need packing, which is several times slower on a CPU."""

    def __init__(self, config: BlstmConfig, dim: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(dim)
        self.forwards, self.backwards = Lstm(dim, config.hidden), Lstm(dim, config.hidden)
        self.project = nn.Linear(2 * config.hidden, dim) if config.projection else nn.Identity()
        self.dropout = Dropout(config.dropout)

    def forward(self, x: Tensor, mirror: Tensor) -> Tensor:
        """(T, B, D) -> (T, B, D). `mirror` (T * B,) reverses each utterance, and leaves its padding last."""

        def reverse(sequence: Tensor) -> Tensor:
            return sequence.flatten(0, 1).index_select(0, mirror).view_as(sequence)

        normed = self.norm(x)
        both = torch.cat([self.forwards(normed)[0], reverse(self.backwards(reverse(normed))[0])], dim=2)
        return x + self.dropout(self.project(both))


class BlstmEncoder(Encoder):
    def __init__(self, config: BlstmConfig, input_dim: int) -> None:
        super().__init__()
        self.output_dim = config.projection or 2 * config.hidden
        self.input = nn.Sequential(nn.Linear(input_dim, self.output_dim), nn.ReLU())
        self.layers = nn.ModuleList(_BlstmLayer(config, self.output_dim) for _ in range(config.layers))
        self.norm = nn.LayerNorm(self.output_dim)

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        batch, frames, _ = feats.shape
        x = nn.functional.pad(self.input(feats).float(), (0, 0, 0, -frames % _LENGTH_STEP)).transpose(0, 1).contiguous()
        times = torch.arange(x.shape[0], device=x.device)[:, None]
        mirror = torch.where(times < lengths, lengths - 1 - times, times) * batch + torch.arange(batch, device=x.device)
        for layer in self.layers:
            x = layer(x, mirror.flatten())
        return self.norm(x[:frames].transpose(0, 1)), lengths
