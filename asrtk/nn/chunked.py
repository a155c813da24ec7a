"""An encoder that works a chunk at a time. Only its first layer looks ahead, so depth adds no delay."""

from dataclasses import dataclass, field
from typing import Literal, cast

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.chunk_blocks import Attention, Block, Blstm, FeedForward, Memory
from asrtk.nn.convolution import DepthwiseConv
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import MAX_CHUNK, Encoder, State
from asrtk.nn.padding import length_mask


@dataclass(frozen=True)
class ChunkedConfig:
    """Lengths are in frames."""

    layer: Literal["lstm", "dfsmn", "transformer"] = "lstm"
    layers: int = 3
    dim: int = 256
    feed_forward: int = 384  # for dfsmn and transformer
    heads: int = 4  # for transformer
    history: int = 10  # that each dfsmn or transformer layer sees. An LSTM keeps its state.
    chunk: int = 20
    train_chunks: list[int] = field(default_factory=list)  # each batch draws one; without any, it has `chunk`
    look_ahead: int = 10
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.layers, self.dim, self.feed_forward, self.heads) > 0, "layers and sizes must be above zero.")
        require(self.dim % (self.heads if self.layer == "transformer" else 2) == 0, "heads, or 2, must divide dim.")
        require(all(0 < n <= MAX_CHUNK for n in (self.chunk, *self.train_chunks)), f"a chunk is 1 to {MAX_CHUNK}.")
        require(0 <= self.history <= MAX_CHUNK >= self.look_ahead >= 0, f"history and look_ahead are 0 to {MAX_CHUNK}.")
        require_dropout(self.dropout)

    def build(self, input_dim: int) -> "ChunkedEncoder":
        return ChunkedEncoder(self, input_dim)

    def blocks(self) -> list[Block]:
        """Those of one layer."""
        if self.layer == "transformer":
            return [Attention(self.dim, self.heads, self.history), FeedForward(self.dim, self.feed_forward)]
        return [Blstm(self.dim) if self.layer == "lstm" else Memory(self.dim, self.feed_forward, self.history)]


class ChunkedEncoder(Encoder):
    def __init__(self, config: ChunkedConfig, input_dim: int) -> None:
        super().__init__()
        dim = self.output_dim = config.dim
        self.chunk = config.chunk
        self.look_ahead = config.look_ahead
        self._train_chunks = config.train_chunks
        self.input = nn.Sequential(nn.Linear(input_dim, dim), nn.ReLU())
        self.future = DepthwiseConv(dim, 1 + config.look_ahead)
        self.from_future = nn.Linear(dim, dim)
        self.blocks = nn.ModuleList(block for _ in range(config.layers) for block in config.blocks())
        self.norm = nn.LayerNorm(dim)
        self.dropout = Dropout(config.dropout)
        self._drawn = 0

    @property
    def last_chunk(self) -> int:
        return self._drawn if self.training and self._drawn else self.chunk

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        if self.training and self._train_chunks:
            self._drawn = self._train_chunks[int(torch.randint(len(self._train_chunks), ()))]
        frames = feats.shape[1]
        chunk = min(self.last_chunk, frames)
        padded = nn.functional.pad(feats, (0, 0, 0, -frames % chunk + self.look_ahead))
        return self._run(padded, lengths, self.initial_state(len(feats)), chunk)[0][:, :frames], lengths

    def initial_state(self, count: int) -> State:
        return [self.norm.weight.new_zeros(count, *block.state_shape) for block in cast(list[Block], self.blocks)]

    def forward_chunk(self, feats: Tensor, lengths: Tensor, state: State) -> tuple[Tensor, State]:
        return self._run(feats, lengths, state, self.chunk)

    def _run(self, feats: Tensor, lengths: Tensor, state: State, chunk: int) -> tuple[Tensor, State]:
        """(B, N * chunk + look_ahead, D) -> (B, N * chunk, output_dim)"""
        frames = feats.shape[1] - self.look_ahead
        mask = length_mask(lengths, feats.shape[1])
        projected = self.input(feats).float() * mask[..., None]
        x = (projected[:, :frames] + self.from_future(self.future(projected))).unflatten(1, (-1, chunk))
        mask = mask[:, :frames].unflatten(1, (-1, chunk))
        new_state = []
        for block, before in zip(self.blocks, state, strict=True):
            update, after = block(x, mask, before)
            x = x + self.dropout(update)
            new_state.append(after)
        return self.norm(x).flatten(1, 2), new_state
