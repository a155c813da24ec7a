"""The lower layers of w2v-BERT 2.0, for inference only, on utterances that are packed end to end.

The weights come from transformers, whose own layers need padded batches and floats. The tests compare the two.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import torch
from numba import njit
from torch import Tensor
from torch.nn import functional

from asrtk.nn.quantised import Linear, ProductPath, Quantised, linear_of

Weights = Mapping[str, Tensor]
PRODUCTS = ("ffn1.widen", "ffn1.narrow", "qkv", "attended", "gate", "convolved", "ffn2.widen", "ffn2.narrow")


class W2vBert:
    def __init__(
        self, weights: Weights, layers: Sequence[int], left: int, path: ProductPath, kind: "type[Layer] | None" = None
    ) -> None:
        """`layers` are those whose output is wanted, from 1. `left` is how far back distances are told apart."""
        self._weights, self._wanted = weights, layers
        self._layers = [(kind or Layer)(_under(weights, f"{index}."), left, path) for index in range(max(layers))]

    def __call__(self, rows: Tensor, lengths: Sequence[int]) -> list[Tensor]:
        """Pairs of filterbank frames (N, 160) -> the output (N, D) of each wanted layer. `lengths` sum to N."""
        weights, outputs = self._weights, {}
        x = functional.linear(_norm(rows, weights, "input"), weights["input.weight"], weights["input.bias"])
        for number, layer in enumerate(self._layers, 1):
            x = layer(x, lengths)
            if number in self._wanted:
                outputs[number] = x
        return [outputs[number] for number in self._wanted]


class Layer:
    def __init__(self, weights: Weights, left: int, path: ProductPath) -> None:
        self._weights, self._left = weights, left
        self._products: dict[str, Linear] = {
            name: self._linear(Quantised(*(weights[f"{name}.{part}"] for part in Quantised._fields)), path)
            for name in PRODUCTS
        }

    def __call__(self, x: Tensor, lengths: Sequence[int]) -> Tensor:
        """(N, D) -> (N, D)"""
        weights, products = self._weights, self._products
        x = torch.add(x, self._feed_forward(x, "ffn1"), alpha=0.5)
        x += products["attended"](self._attend_each(products["qkv"](_norm(x, weights, "attention")), lengths))
        gated = functional.glu(products["gate"](_norm(x, weights, "convolution")))
        filtered = _norm(self._filter(gated, weights["taps"], lengths), weights, "taps")
        x += products["convolved"](functional.silu(filtered, inplace=True))
        return _norm(x.add_(self._feed_forward(x, "ffn2"), alpha=0.5), weights, "output")

    def _feed_forward(self, x: Tensor, name: str) -> Tensor:
        wide = self._products[f"{name}.widen"](_norm(x, self._weights, name))
        return self._products[f"{name}.narrow"](functional.silu(wide, inplace=True))

    # An exported layer has its own way to do the next three.

    def _linear(self, layer: Quantised, path: ProductPath) -> Linear:
        return linear_of(layer, path)

    def _filter(self, x: Tensor, taps: Tensor, lengths: Sequence[int]) -> Tensor:
        return _filter_causally(x, taps, lengths)

    def _attend_each(self, projected: Tensor, lengths: Sequence[int]) -> Tensor:
        table = self._left, len(self._weights["distances"]), projected.device
        return torch.cat([self._attend(one, _cached_places(len(one), *table)) for one in projected.split([*lengths])])

    def _attend(self, projected: Tensor, places: Tensor) -> Tensor:
        """One utterance's queries, keys and values (T, 3 * D), and its `distance_places` -> (T, D)"""
        distances = self._weights["distances"]  # (R, head size)
        size = int(distances.shape[1])
        query, key, value = projected.view(-1, 3, int(projected.shape[1]) // (3 * size), size).permute(1, 2, 0, 3)
        by_distance = functional.linear(query, distances * size**-0.5)
        bias = by_distance.gather(2, places.expand(len(query), -1, -1))
        attended = functional.scaled_dot_product_attention(query[None], key[None], value[None], bias[None])
        return attended[0].transpose(0, 1).flatten(1)


def distance_places(frames: int, left: int, count: int, device: torch.device) -> Tensor:
    """The row of the distance table (T, T) for each query and key."""
    times = torch.arange(frames, device=device)
    return (times - times[:, None] + left).clamp(0, count - 1)


_cached_places = lru_cache(maxsize=32)(distance_places)


def _filter_causally(x: Tensor, taps: Tensor, lengths: Sequence[int]) -> Tensor:
    """(N, D) and taps (K, D) -> (N, D). A frame sees itself and the K - 1 before it in its own utterance."""
    if x.is_cpu:
        return torch.from_numpy(_filter_on_cpu(x.numpy(), taps.numpy(), np.array(lengths)))
    padded = (functional.pad(one.T, (len(taps) - 1, 0)) for one in x.split(list(lengths)))
    return torch.cat([functional.conv1d(one, taps.T[:, None], groups=x.shape[1]).T for one in padded])


@njit(cache=True, nogil=True, fastmath=True)
def _filter_on_cpu(x: np.ndarray, taps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    out, start = np.zeros_like(x), 0
    for length in lengths:
        for frame in range(length):
            total = out[start + frame]
            for back in range(min(frame + 1, len(taps))):
                earlier, tap = x[start + frame - back], taps[len(taps) - 1 - back]
                for channel in range(len(total)):
                    total[channel] += earlier[channel] * tap[channel]
        start += length
    return out


def _norm(x: Tensor, weights: Weights, name: str) -> Tensor:
    return functional.layer_norm(x, [int(x.shape[1])], weights[f"{name}.gain"], weights[f"{name}.shift"])


def _under(weights: Weights, prefix: str) -> Weights:
    return {name.removeprefix(prefix): value for name, value in weights.items() if name.startswith(prefix)}


@torch.no_grad()
def weights_from(model: torch.nn.Module) -> dict[str, Tensor]:
    """Of transformers' Wav2Vec2BertModel, under our names and with the matrices in 8 bits."""
    theirs = {name: value.float() for name, value in model.state_dict().items()}
    ours = {f"input.{part}": theirs[f"feature_projection.projection.{part}"] for part in ("weight", "bias")}

    def take_norm(name: str, source: str) -> None:
        ours[f"{name}.gain"], ours[f"{name}.shift"] = theirs[f"{source}.weight"], theirs[f"{source}.bias"]

    def take_product(name: str, *sources: str) -> None:
        weight = torch.cat([theirs[f"{source}.weight"].flatten(1) for source in sources])
        biases = [theirs[key] for source in sources if (key := f"{source}.bias") in theirs]
        quantised = Quantised.of(weight, torch.cat(biases) if biases else None)
        ours.update({f"{name}.{part}": value for part, value in quantised._asdict().items()})

    take_norm("input", "feature_projection.layer_norm")
    for index in range(len(model.get_submodule("encoder.layers")._modules)):
        layer = f"encoder.layers.{index}"
        attention, convolution = f"{layer}.self_attn", f"{layer}.conv_module"
        for name in ("ffn1", "ffn2"):
            take_norm(f"{index}.{name}", f"{layer}.{name}_layer_norm")
            take_product(f"{index}.{name}.widen", f"{layer}.{name}.intermediate_dense")
            take_product(f"{index}.{name}.narrow", f"{layer}.{name}.output_dense")
        take_norm(f"{index}.attention", f"{attention}_layer_norm")
        take_product(f"{index}.qkv", *(f"{attention}.linear_{part}" for part in "qkv"))
        take_product(f"{index}.attended", f"{attention}.linear_out")
        ours[f"{index}.distances"] = theirs[f"{attention}.distance_embedding.weight"]
        take_norm(f"{index}.convolution", f"{convolution}.layer_norm")
        take_product(f"{index}.gate", f"{convolution}.pointwise_conv1")
        ours[f"{index}.taps"] = theirs[f"{convolution}.depthwise_conv.weight"][:, 0].T
        take_norm(f"{index}.taps", f"{convolution}.depthwise_layer_norm")
        take_product(f"{index}.convolved", f"{convolution}.pointwise_conv2")
        take_norm(f"{index}.output", f"{layer}.final_layer_norm")
    return {name: value.contiguous().clone() for name, value in ours.items()}
