"""The layers of w2v-BERT 2.0, on utterances that are packed end to end. Their linear layers are in 8 bits.

The weights come from transformers, whose own layers need padded batches and floats. The tests compare the two.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from numba import njit
from torch import Tensor, nn
from torch.nn import functional

from asrtk.nn.quantised import MatmulKernel, Quantised, QuantisedLinear


class _StoredWeights:
    """The part of an encoder.pt under one prefix. The modules that it makes are frozen, and share its memory."""

    def __init__(self, weights: Mapping[str, Tensor], kernel: MatmulKernel | None, prefix: str = "") -> None:
        self._weights = weights
        self._kernel = kernel
        self._prefix = prefix

    def under(self, name: str) -> "_StoredWeights":
        return _StoredWeights(self._weights, self._kernel, f"{self._prefix}{name}.")

    def parameter(self, name: str) -> nn.Parameter:
        return nn.Parameter(self._weights[self._prefix + name], requires_grad=False)

    def norm(self, name: str) -> nn.LayerNorm:
        gain = self.parameter(f"{name}.gain")
        norm = nn.LayerNorm(len(gain), device="meta")
        norm.weight = gain
        norm.bias = self.parameter(f"{name}.shift")
        return norm

    def linear(self, name: str) -> nn.Module:
        parts = (self._weights[f"{self._prefix}{name}.{part}"] for part in Quantised._fields)
        return QuantisedLinear(Quantised(*parts), self._kernel)


class W2vBert(nn.Module):
    def __init__(self, weights: Mapping[str, Tensor], outputs: Sequence[int], left: int, kernel: MatmulKernel) -> None:
        """`outputs` are the layers whose output is wanted, from 1. `left` is how far back distances are told apart."""
        super().__init__()
        stored = _StoredWeights(weights, kernel)
        self._outputs = outputs
        self.input_norm = stored.norm("input")
        self.input_weight = stored.parameter("input.weight")
        self.input_bias = stored.parameter("input.bias")
        self.layers = nn.ModuleList(ConformerLayer(stored.under(str(index)), left) for index in range(max(outputs)))

    def forward(self, rows: Tensor, lengths: Sequence[int]) -> list[Tensor]:
        """Pairs of filterbank frames (N, 160) -> the output (N, D) of each wanted layer. `lengths` sum to N."""
        x = functional.linear(self.input_norm(rows), self.input_weight, self.input_bias)
        kept = {}
        for number, layer in enumerate(self.layers, 1):
            x = layer(x, lengths)
            if number in self._outputs:
                kept[number] = x
        return [kept[number] for number in self._outputs]


class ConformerLayer(nn.Module):
    def __init__(self, stored: _StoredWeights, left: int) -> None:
        super().__init__()
        self.ffn1 = _FeedForward(stored, "ffn1")
        self.attention = _SelfAttention(stored, left)
        self.convolution = _Convolution(stored)
        self.ffn2 = _FeedForward(stored, "ffn2")
        self.norm = stored.norm("output")

    def forward(self, x: Tensor, lengths: Sequence[int]) -> Tensor:
        """(N, D) -> (N, D). Each residual is added into the branch's own output, which no gradient needs."""
        x = torch.add(x, self.ffn1(x), alpha=0.5)
        x = self.attention(x, lengths).add_(x)
        x = self.convolution(x, lengths).add_(x)
        return self.norm(torch.add(x, self.ffn2(x), alpha=0.5))


def layers_from(weights: Mapping[str, Tensor], indices: Sequence[int], left: int) -> nn.ModuleList:
    """Return those layers of an encoder.pt, counted from 0."""
    stored = _StoredWeights(weights, None)
    return nn.ModuleList(ConformerLayer(stored.under(str(index)), left) for index in indices)


class _FeedForward(nn.Module):
    def __init__(self, stored: _StoredWeights, name: str) -> None:
        super().__init__()
        self.norm = stored.norm(name)
        self.up_proj = stored.linear(f"{name}.widen")
        self.down_proj = stored.linear(f"{name}.narrow")

    def forward(self, x: Tensor) -> Tensor:
        return self.down_proj(_silu(self.up_proj(self.norm(x))))


class _SelfAttention(nn.Module):
    def __init__(self, stored: _StoredWeights, left: int) -> None:
        super().__init__()
        self.norm = stored.norm("attention")
        self.qkv_proj = stored.linear("qkv")
        self.out_proj = stored.linear("attended")
        self.distance_embedding = stored.parameter("distances")  # (R, head size)
        self._left = left
        self._distances, self._head_size = self.distance_embedding.shape
        self._heads = len(self.norm.weight) // self._head_size

    def forward(self, x: Tensor, lengths: Sequence[int]) -> Tensor:
        projected = self.qkv_proj(self.norm(x))
        table = self._left, self._distances, x.device
        if torch.jit.is_tracing():  # an exported graph takes one utterance, of any length
            return self.out_proj(self._attend(projected, _distance_rows(projected.shape[0], *table)))
        utterances = projected.split([*lengths])
        return self.out_proj(torch.cat([self._attend(qkv, _cached_rows(len(qkv), *table)) for qkv in utterances]))

    def _attend(self, qkv: Tensor, distance_rows: Tensor) -> Tensor:
        """One utterance's queries, keys and values (T, 3 * D), and its `_distance_rows` -> (T, D)"""
        query, key, value = qkv.view(-1, 3, self._heads, self._head_size).permute(1, 2, 0, 3)
        by_distance = functional.linear(query, self.distance_embedding * self._head_size**-0.5)
        bias = by_distance.gather(2, distance_rows.expand(self._heads, -1, -1))
        attended = functional.scaled_dot_product_attention(query[None], key[None], value[None], bias[None])
        return attended[0].transpose(0, 1).flatten(1)


def _distance_rows(frames: int, left: int, count: int, device: torch.device) -> Tensor:
    """The row of the distance embedding (T, T) for each query and key."""
    times = torch.arange(frames, device=device)
    return (times - times[:, None] + left).clamp(0, count - 1)


# Outside inference mode, so that training can use an entry that recognition made.
_cached_rows = lru_cache(maxsize=32)(torch.inference_mode(False)(_distance_rows))


class _Convolution(nn.Module):
    def __init__(self, stored: _StoredWeights) -> None:
        super().__init__()
        self.norm = stored.norm("convolution")
        self.gate_proj = stored.linear("gate")
        self.taps = stored.parameter("taps")  # (K, D)
        self.taps_norm = stored.norm("taps")
        self.out_proj = stored.linear("convolved")

    def forward(self, x: Tensor, lengths: Sequence[int]) -> Tensor:
        gated = functional.glu(self.gate_proj(self.norm(x)))
        filtered = self.taps_norm(_filter_causally(gated, self.taps, lengths))
        return self.out_proj(_silu(filtered))


def _silu(x: Tensor) -> Tensor:
    return functional.silu(x, inplace=not x.requires_grad)


def _filter_causally(x: Tensor, taps: Tensor, lengths: Sequence[int]) -> Tensor:
    """(N, D) and taps (K, D) -> (N, D). A frame sees itself and the K - 1 before it in its own utterance."""
    count, width = map(int, taps.shape)

    def as_image(rows: Tensor) -> Tensor:
        """onnxruntime has a fast kernel for images only."""
        image = functional.pad(rows.T[None, :, None], (count - 1, 0))
        return functional.conv2d(image, taps.T[:, None, None], groups=width)[0, :, 0].T

    if torch.jit.is_tracing():
        return as_image(x)
    if x.is_cpu:
        return _CausalFilter.apply(x, taps.numpy(), np.array(lengths))
    return torch.cat([as_image(rows) for rows in x.split([*lengths])])


class _CausalFilter(torch.autograd.Function):
    """The taps are frozen, and the gradient is the same filter run backwards in time."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, taps: np.ndarray, lengths: np.ndarray) -> Tensor:
        ctx.taps = taps
        ctx.lengths = lengths
        return torch.from_numpy(_filter_on_cpu(x.detach().numpy(), taps, lengths))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        backwards = _filter_on_cpu(gradient.flip(0).contiguous().numpy(), ctx.taps, ctx.lengths[::-1].copy())
        return torch.from_numpy(backwards).flip(0), None, None


@njit(cache=True, nogil=True, fastmath=True)
def _filter_on_cpu(x: np.ndarray, taps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    out = np.zeros_like(x)
    start = 0
    for length in lengths:
        for frame in range(length):
            total = out[start + frame]
            for back in range(min(frame + 1, len(taps))):
                earlier = x[start + frame - back]
                tap = taps[len(taps) - 1 - back]
                for channel in range(len(total)):
                    total[channel] += earlier[channel] * tap[channel]
        start += length
    return out


@torch.no_grad()
def weights_from(model: torch.nn.Module) -> dict[str, Tensor]:
    """Of transformers' Wav2Vec2BertModel, under the names of encoder.pt and with the matrices in 8 bits."""
    theirs = {name: value.float() for name, value in model.state_dict().items()}
    ours = {f"input.{part}": theirs[f"feature_projection.projection.{part}"] for part in ("weight", "bias")}

    def take_norm(name: str, source: str) -> None:
        ours[f"{name}.gain"] = theirs[f"{source}.weight"]
        ours[f"{name}.shift"] = theirs[f"{source}.bias"]

    def take_linear(name: str, *sources: str) -> None:
        weight = torch.cat([theirs[f"{source}.weight"].flatten(1) for source in sources])
        biases = [theirs[key] for source in sources if (key := f"{source}.bias") in theirs]
        quantised = Quantised.of(weight, torch.cat(biases) if biases else None)
        ours.update({f"{name}.{part}": value for part, value in quantised._asdict().items()})

    take_norm("input", "feature_projection.layer_norm")
    for index in range(len(model.get_submodule("encoder.layers")._modules)):
        layer = f"encoder.layers.{index}"
        attention = f"{layer}.self_attn"
        convolution = f"{layer}.conv_module"
        for name in ("ffn1", "ffn2"):
            take_norm(f"{index}.{name}", f"{layer}.{name}_layer_norm")
            take_linear(f"{index}.{name}.widen", f"{layer}.{name}.intermediate_dense")
            take_linear(f"{index}.{name}.narrow", f"{layer}.{name}.output_dense")
        take_norm(f"{index}.attention", f"{attention}_layer_norm")
        take_linear(f"{index}.qkv", *(f"{attention}.linear_{part}" for part in "qkv"))
        take_linear(f"{index}.attended", f"{attention}.linear_out")
        ours[f"{index}.distances"] = theirs[f"{attention}.distance_embedding.weight"]
        take_norm(f"{index}.convolution", f"{convolution}.layer_norm")
        take_linear(f"{index}.gate", f"{convolution}.pointwise_conv1")
        ours[f"{index}.taps"] = theirs[f"{convolution}.depthwise_conv.weight"][:, 0].T
        take_norm(f"{index}.taps", f"{convolution}.depthwise_layer_norm")
        take_linear(f"{index}.convolved", f"{convolution}.pointwise_conv2")
        take_norm(f"{index}.output", f"{layer}.final_layer_norm")
    return {name: value.contiguous().clone() for name, value in ours.items()}
