"""A Transformer decoder over labels, which attends to encoder frames."""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.attention import padding_bias
from asrtk.nn.convolution import windows_of
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.padding import length_mask


@dataclass(frozen=True)
class DecoderConfig:
    layers: int = 2
    dim: int = 128
    heads: int = 4
    feed_forward: int = 256
    kernel: int = 1  # above 1, the feed-forward layer is a causal convolution
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.layers, self.dim, self.heads, self.feed_forward, self.kernel) > 0, "sizes must be above zero.")
        require(self.dim % (2 * self.heads) == 0, "dim must be a multiple of twice the heads.")
        require_dropout(self.dropout)


class Memory(NamedTuple):
    """Encoder frames, as the layers read them."""

    keys_values: Tensor  # (B, layers, 2, heads, T, dim / heads)
    bias: Tensor  # (B, 1 or heads, 1, T)

    def of(self, utterances: Tensor) -> "Memory":
        return Memory(self.keys_values[utterances], self.bias[utterances])


class Decoded(NamedTuple):
    outputs: Tensor  # (N, U, dim)
    attention: Tensor  # (N, layers, U, T) of each layer's first head, the one that an alignment may guide
    past: Tensor  # (N, layers, 2 or 3, heads, U so far, dim / heads) keys, values, and a convolution's inputs


def sinusoids(start: int, end: int, dim: int, device: torch.device) -> Tensor:
    """(end - start, dim)"""
    rates = torch.exp(torch.arange(0, dim, 2, device=device) * (-math.log(10000) / dim))
    angles = torch.arange(start, end, device=device)[:, None] * rates
    return torch.cat([angles.sin(), angles.cos()], dim=1)


def _attend(queries: Tensor, keys_values: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
    """(N, U, dim), (N, 2, heads, T, dim / heads) -> (N, U, dim), and the weights (N, heads, U, T)."""
    keys, values = keys_values.unbind(dim=1)
    queries = queries.unflatten(2, (keys.shape[1], -1)).transpose(1, 2) * keys.shape[3] ** -0.5
    weights = ((queries @ keys.mT).float() + bias).softmax(dim=3)
    return (weights.to(values.dtype) @ values).transpose(1, 2).flatten(2), weights


class _Layer(nn.Module):
    def __init__(self, config: DecoderConfig) -> None:
        super().__init__()
        dim = config.dim
        self.heads = config.heads
        self.kernel = config.kernel
        self.own_query, self.own_keys_values, self.own_output = (nn.Linear(dim, n * dim) for n in (1, 2, 1))
        self.query, self.keys_values, self.output = (nn.Linear(dim, n * dim) for n in (1, 2, 1))
        self.up_proj = nn.Linear(self.kernel * dim, config.feed_forward)
        self.down_proj = nn.Linear(config.feed_forward, dim)
        self.norms = nn.ModuleList(nn.LayerNorm(dim) for _ in range(3))
        self.dropout = Dropout(config.dropout)

    def by_head(self, keys_values: Tensor) -> Tensor:
        """(N, T, K * dim) -> (N, K, heads, T, dim / heads)"""
        return keys_values.unflatten(2, (-1, self.heads, self.output.in_features // self.heads)).permute(0, 2, 3, 1, 4)

    def forward(self, x: Tensor, frames: Tensor, bias: Tensor, past: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        own = self.by_head(self.own_keys_values(normed := self.norms[0](x)))
        own = own if past is None else torch.cat([past[:, :2], own], dim=3)
        future = x.new_full((x.shape[1], own.shape[3]), -1e9).triu(1 + own.shape[3] - x.shape[1])
        x = x + self.dropout(self.own_output(_attend(self.own_query(normed), own, future)[0]))
        # The hypotheses of one utterance share its frames, so they go in as more queries.
        context, weights = _attend(self.query(self.norms[1](x)).reshape(len(frames), -1, x.shape[2]), frames, bias)
        x = x + self.dropout(self.output(context).view(x.shape))
        normed = self.norms[2](x)
        if self.kernel > 1:
            inputs = self.by_head(normed) if past is None else torch.cat([past[:, 2:], self.by_head(normed)], dim=3)
            own = torch.cat([own, inputs], dim=1)
            needed = x.shape[1] + self.kernel - 1
            recent = inputs[:, 0, :, -needed:].transpose(1, 2).flatten(2)
            normed = windows_of(nn.functional.pad(recent, (0, 0, needed - recent.shape[1], 0)), self.kernel)
        x = x + self.dropout(self.down_proj(self.up_proj(normed).relu()))
        return x, weights[:, 0].reshape(*x.shape[:2], -1), own


class Decoder(nn.Module):
    def __init__(self, config: DecoderConfig) -> None:
        super().__init__()
        self.layers = nn.ModuleList(_Layer(config) for _ in range(config.layers))
        self.norm = nn.LayerNorm(config.dim)
        self.dropout = Dropout(config.dropout)

    def remember(self, encoded: Tensor, lengths: Tensor) -> Memory:
        """(B, T, dim), (B,)"""
        placed = encoded + sinusoids(0, encoded.shape[1], encoded.shape[2], encoded.device)
        keys_values = [layer.by_head(layer.keys_values(placed)) for layer in cast(list[_Layer], self.layers)]
        return Memory(torch.stack(keys_values, dim=1), padding_bias(length_mask(lengths, encoded.shape[1])))

    def forward(self, inputs: Tensor, memory: Memory, past: Tensor | None = None) -> Decoded:
        """The inputs (N, U, dim) that follow `past`. Each of the B utterances has N / B rows in a row."""
        done = 0 if past is None else past.shape[4]
        x = self.dropout(inputs + sinusoids(done, done + inputs.shape[1], inputs.shape[2], inputs.device))
        attention = []
        seen = []
        for index, layer in enumerate(self.layers):
            x, weights, own = layer(
                x, memory.keys_values[:, index], memory.bias, None if past is None else past[:, index]
            )
            attention.append(weights)
            seen.append(own)
        return Decoded(self.norm(x), torch.stack(attention, dim=1), torch.stack(seen, dim=1))
