"""The transducer's predictors, which summarise the labels so far.

`forward` serves training. `step` serves search, with each hypothesis's memory as one row of `memory_dim` floats, all
zero at the start. Both begin with a blank.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.recurrent import Lstm
from asrtk.text.tokens import BLANK


@dataclass(frozen=True)
class StatelessConfig:
    dim: int = 128
    context: int = 2  # labels seen
    dropout: float = 0.15

    def __post_init__(self) -> None:
        require(min(self.dim, self.context) > 0, "dim and context must be above zero.")
        require_dropout(self.dropout)

    def build(self, vocab_size: int) -> "StatelessPredictor":
        return StatelessPredictor(self, vocab_size)


class StatelessPredictor(nn.Module):
    def __init__(self, config: StatelessConfig, vocab_size: int) -> None:
        super().__init__()
        self.output_dim, self.memory_dim = config.dim, config.context
        self.embedding = nn.Embedding(vocab_size, config.dim)
        self.mix = nn.Sequential(nn.Linear(config.context * config.dim, config.dim), nn.ReLU())
        self.dropout = Dropout(config.dropout)

    def forward(self, labels: Tensor) -> Tensor:
        """(B, U) -> (B, U + 1, output_dim)"""
        contexts = nn.functional.pad(labels, (self.memory_dim, 0), value=BLANK).unfold(1, self.memory_dim, 1)
        return self.dropout(self.mix(self.embedding(contexts).flatten(2)))

    def step(self, labels: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """(N,), (N, memory_dim) -> (N, output_dim), (N, memory_dim)"""
        contexts = torch.cat([memory[:, 1:].long(), labels[:, None]], dim=1)
        return self.mix(self.embedding(contexts).flatten(1)), contexts.to(memory.dtype)


@dataclass(frozen=True)
class LstmConfig:
    dim: int = 128
    layers: int = 1
    projection: int = 0  # of each layer's output; 0 for none
    dropout: float = 0.15

    def __post_init__(self) -> None:
        require(min(self.dim, self.layers) > 0, "dim and layers must be above zero.")
        require(0 <= self.projection < self.dim, "projection must be under dim.")
        require_dropout(self.dropout)

    def build(self, vocab_size: int) -> "LstmPredictor":
        return LstmPredictor(self, vocab_size)


class LstmPredictor(nn.Module):
    def __init__(self, config: LstmConfig, vocab_size: int) -> None:
        super().__init__()
        self.output_dim = config.projection or config.dim
        self.memory_dim = config.layers * (self.output_dim + config.dim)
        self.embedding = nn.Embedding(vocab_size, self.output_dim)
        self.lstm = Lstm(self.output_dim, config.dim, config.layers, batch_first=True, proj_size=config.projection)
        self.dropout = Dropout(config.dropout)

    def forward(self, labels: Tensor) -> Tensor:
        """(B, U) -> (B, U + 1, output_dim)"""
        embedded = self.embedding(nn.functional.pad(labels, (1, 0), value=BLANK))
        return self.dropout(self.lstm(self.dropout(embedded))[0])

    def step(self, labels: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """(N,), (N, memory_dim) -> (N, output_dim), (N, memory_dim)"""
        by_layer = memory.reshape(-1, self.lstm.num_layers, self.memory_dim // self.lstm.num_layers).transpose(0, 1)
        hidden, cell = by_layer[..., : self.output_dim].contiguous(), by_layer[..., self.output_dim :].contiguous()
        output, state = self.lstm(self.embedding(labels[:, None]), (hidden, cell))
        return output[:, 0], torch.cat(state, dim=2).transpose(0, 1).flatten(1)


PREDICTORS = {"stateless": StatelessConfig, "lstm": LstmConfig}
