"""A decoder that labels all of a chunk's fired tokens at once, with no input from its own output."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.attention import attend, distance_bias
from asrtk.nn.cif import Fired
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import State
from asrtk.nn.padding import length_mask


@dataclass(frozen=True)
class ChunkDecoderConfig:
    layers: int = 2
    dim: int = 128
    heads: int = 4
    feed_forward: int = 256
    cross_attention: bool = True  # to the encoder's frames; without it, the tokens see only each other
    token_history: int = 12  # seen before the chunk
    frame_history: int = 10
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.layers, self.dim, self.heads, self.feed_forward) > 0, "sizes must be above zero.")
        require(self.dim % self.heads == 0, "heads must divide dim.")
        require(0 <= self.token_history <= 1000, "token_history must be from 0 to 1000.")
        require(0 <= self.frame_history <= 1000, "frame_history must be from 0 to 1000.")
        require_dropout(self.dropout)


class _Attention(nn.Module):
    def __init__(self, dim: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(dim)
        self.query, self.keys_values, self.output = (nn.Linear(dim, n * dim) for n in (1, 2, 1))

    def forward(self, x: Tensor, context: Tensor, bias: Tensor) -> Tensor:
        """(B, U, D), (B, K, D), (B, heads, U, K) -> (B, U, D)"""
        return self.output(attend(self.query(self.norm(x)), self.keys_values(self.norm(context)), bias))


class _Layer(nn.Module):
    def __init__(self, config: ChunkDecoderConfig) -> None:
        super().__init__()
        dim = config.dim
        inner = config.feed_forward
        self.own = _Attention(dim)
        self.cross = _Attention(dim) if config.cross_attention else None
        self.dense = nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, inner), nn.ReLU(), nn.Linear(inner, dim))
        self.dropout = Dropout(config.dropout)

    def forward(self, x: Tensor, tokens: Tensor, token_bias: Tensor, frames: Tensor, frame_bias: Tensor) -> Tensor:
        x = x + self.dropout(self.own(x, tokens, token_bias))
        if self.cross is not None:
            x = x + self.dropout(self.cross(x, frames, frame_bias))
        return x + self.dropout(self.dense(x))


class ChunkDecoder(nn.Module):
    """Its state is the last frames, each layer's last inputs, and how many frames and tokens there have been."""

    STATE_SIZE = 3

    def __init__(self, config: ChunkDecoderConfig) -> None:
        super().__init__()
        self.config = config
        self.layers = nn.ModuleList(_Layer(config) for _ in range(config.layers))
        self.norm = nn.LayerNorm(config.dim)

    def initial_state(self, count: int) -> State:
        config = self.config
        zeros = self.norm.weight.new_zeros
        tokens = zeros(count, config.layers, config.token_history, config.dim)
        return [zeros(count, config.frame_history, config.dim), tokens, zeros(count, 2, dtype=torch.int64)]

    def forward(self, fired: Fired, frames: Tensor, lengths: Tensor, chunk: int, state: State) -> tuple[Tensor, State]:
        """The tokens that fired in frames (B, T, D), which are any number of chunks -> (B, U, D), the new state."""
        past_frames, past_tokens, seen = state
        token_bias = self._token_bias(fired, chunk, seen[:, 1])
        frame_bias = self._frame_bias(fired, frames.shape[1], lengths, chunk, seen[:, 0])
        x = fired.embeddings
        memory = torch.cat([past_frames, frames], dim=1)
        inputs = []
        for layer, past in zip(self.layers, past_tokens.unbind(dim=1), strict=True):
            inputs.append(torch.cat([past, x], dim=1))
            x = layer(x, inputs[-1], token_bias, memory, frame_bias)
        latest = fired.counts[:, None] + torch.arange(self.config.token_history, device=x.device)
        kept = torch.stack(inputs, dim=1).gather(2, latest[:, None, :, None].expand_as(past_tokens))
        return self.norm(x), [memory[:, frames.shape[1] :], kept, seen + torch.stack([lengths, fired.counts], dim=1)]

    def _token_bias(self, fired: Fired, chunk: int, seen: Tensor) -> Tensor:
        history = self.config.token_history
        size = fired.frames.shape[1]
        chunks = (fired.frames // chunk).masked_fill(~length_mask(fired.counts, size), 2**62)
        first = torch.searchsorted(chunks, chunks)
        end = torch.searchsorted(chunks, chunks, right=True)
        places = torch.arange(-history, size, device=seen.device)
        return self._bias(places, places[None, history:], (first - history).maximum(-seen[:, None]), end)

    def _frame_bias(self, fired: Fired, size: int, lengths: Tensor, chunk: int, seen: Tensor) -> Tensor:
        if not self.config.cross_attention:
            return torch.empty(0)
        history = self.config.frame_history
        first = fired.frames // chunk * chunk
        low = (first - history).maximum(-seen[:, None])
        end = (first + chunk).minimum(lengths[:, None])
        return self._bias(torch.arange(-history, size, device=seen.device), fired.frames, low, end)

    def _bias(self, keys: Tensor, queries: Tensor, low: Tensor, end: Tensor) -> Tensor:
        """For keys at places (K,), and queries (B, U) that each see those from `low` to before `end`."""
        is_seen = (low[..., None] <= keys) & (keys < end[..., None])
        return distance_bias(keys - queries[..., None], is_seen, self.config.heads)
