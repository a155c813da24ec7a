"""A frozen encoder as a graph of one utterance. w2v-BERT's matrices stay in 8 bits."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from asrtk.export.graphs import Graph
from asrtk.features.encoded import voice_layer
from asrtk.features.frontend import FrontEnd
from asrtk.features.frozen import frozen_transformer, load_frozen
from asrtk.nn.pretrained import PretrainedEncoder
from asrtk.nn.quantised import Linear, ProductPath, Quantised, turned
from asrtk.nn.w2v_bert import Layer, W2vBert, distance_places

_LIMIT = 63  # inputs of 7 bits, as 8 would overflow the 16-bit sums of a CPU without VNNI
_ROUNDING_TOLERANCE = 0.15  # of the frames' spread, against floats


class _IntegerProduct(torch.autograd.Function):
    @staticmethod
    def forward(_: Any, x: Tensor, steps: Tensor, weight: Tensor, scale: Tensor) -> Tensor:
        """Rows (N, I) in units of their `steps` (N,), by whole weights (I, O) and their scale (O,) -> (N, O)"""
        return (x / steps[:, None]).round() @ weight.float() * scale

    @staticmethod
    def symbolic(g: Any, x: Any, steps: Any, weight: Any, scale: Any) -> Any:
        middle = torch.tensor([_LIMIT + 1], dtype=torch.uint8)
        middles = g.op("ConstantOfShape", g.op("Shape", steps), value_t=middle)
        rounded = g.op("QuantizeLinear", x, steps, middles, axis_i=0)
        sums = g.op("MatMulInteger", rounded, weight, g.op("Constant", value_t=middle[0]))
        product = g.op("Mul", g.op("Cast", sums, to_i=1), scale)
        return product.setType(x.type().with_sizes([None, weight.type().sizes()[1]]))


class _TracedLayer(Layer):
    def _linear(self, layer: Quantised, path: ProductPath) -> Linear:
        weight = layer.weight.T.contiguous()

        def linear(x: Tensor) -> Tensor:
            x = turned(x)
            steps = torch.maximum(x.amax(dim=1), -x.amin(dim=1)) / _LIMIT + 1e-20
            return _IntegerProduct.apply(x, steps, weight, layer.scale) * steps[:, None] + layer.bias

        return linear

    def _filter(self, x: Tensor, taps: Tensor, lengths: Sequence[int]) -> Tensor:
        """As an image, for which onnxruntime has a fast kernel."""
        count, width = map(int, taps.shape)
        image = nn.functional.pad(x.T[None, :, None], (count - 1, 0))
        return nn.functional.conv2d(image, taps.T[:, None, None], groups=width)[0, :, 0].T

    def _attend_each(self, projected: Tensor, lengths: Sequence[int]) -> Tensor:
        places = distance_places(projected.shape[0], self._left, len(self._weights["distances"]), projected.device)
        return self._attend(projected, places)


class _W2vBert(nn.Module):
    def __init__(self, network: W2vBert) -> None:
        super().__init__()
        self._network = network

    def forward(self, rows: Tensor) -> Tensor:
        """(T, 160) -> (T, dim + V)"""
        return torch.cat(self._network(rows, [len(rows)]), dim=1)


class _Transformer(nn.Module):
    def __init__(self, encoder: PretrainedEncoder) -> None:
        super().__init__()
        self.encoder = encoder

    def forward(self, rows: Tensor) -> Tensor:
        """(T, D) -> (ceil(T / 2), dim)"""
        return self.encoder.run_frozen(rows[None], torch.ones_like(rows[:, 0], dtype=torch.int64).sum()[None])[0][0]


def frozen_encoder(front_end: FrontEnd) -> Graph:
    config = front_end.config.features
    assert config.encoder is not None and front_end.weights is not None
    stored, axes = load_frozen(front_end.weights, torch.device("cpu")), {"x": {0: "T"}, "frames": {0: "T_out"}}
    width = config.without_encoder.dim * (1 if "origin" in stored else 2)
    first, second = ({"x": torch.randn(rows, width)} for rows in (20, 91))
    if "origin" in stored:
        return Graph(_Transformer(frozen_transformer(config, stored)), first, second, ["frames"], axes)
    shape = stored["weights"], [*config.encoder.layers, voice_layer(config) or 1], stored["left"]
    traced, plain = _W2vBert(W2vBert(*shape, "float", _TracedLayer)), _W2vBert(W2vBert(*shape, "float"))
    return Graph(traced, first, second, ["frames"], axes, tolerance=_ROUNDING_TOLERANCE, reference=plain)
