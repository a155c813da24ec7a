"""A stack of one-way LSTM layers, which can stream."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import Encoder, State
from asrtk.nn.recurrent import Lstm


@dataclass(frozen=True)
class LstmEncoderConfig:
    layers: int = 3
    hidden: int = 256
    projection: int = 0  # of each layer's output, which is also what it feeds back; 0 for none
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(
            self.layers > 0 and 0 <= self.projection < self.hidden,
            "layers must be above zero, and projection under hidden.",
        )
        require_dropout(self.dropout)

    def build(self, input_dim: int) -> "LstmEncoder":
        return LstmEncoder(self, input_dim)


class LstmEncoder(Encoder):
    chunk = 10  # any size gives the same output

    def __init__(self, config: LstmEncoderConfig, input_dim: int) -> None:
        super().__init__()
        dim = self.output_dim = config.projection or config.hidden
        self._hidden = config.hidden
        self.input = nn.Sequential(nn.Linear(input_dim, dim), nn.ReLU())
        self.norms = nn.ModuleList(nn.LayerNorm(dim) for _ in range(config.layers))
        self.layers = nn.ModuleList(
            Lstm(dim, config.hidden, batch_first=True, proj_size=config.projection) for _ in range(config.layers)
        )
        self.norm, self.dropout = nn.LayerNorm(dim), Dropout(config.dropout)

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_chunk(feats, lengths, self.initial_state(len(feats)))[0], lengths

    def initial_state(self, count: int) -> State:
        return [self.norm.weight.new_zeros(count, len(self.layers), size) for size in (self.output_dim, self._hidden)]

    def forward_chunk(self, feats: Tensor, lengths: Tensor, state: State) -> tuple[Tensor, State]:
        x, memories = self.input(feats).float(), []
        for index, (norm, layer) in enumerate(zip(self.norms, self.layers, strict=True)):
            output, memory = layer(norm(x), tuple(part[None, :, index].contiguous() for part in state))
            x = x + self.dropout(output)
            memories.append(memory)
        return self.norm(x), [torch.cat(parts).transpose(0, 1) for parts in zip(*memories, strict=True)]
