"""Pretrained layers as a graph of one utterance. w2v-BERT's matrices stay in 8 bits."""

import copy
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from asrtk.export.graphs import Graph
from asrtk.features.extractor import Extractor
from asrtk.features.frozen import load_layers
from asrtk.nn.quantised import QuantisedLinear, hadamard_rotate, replace_linears
from asrtk.nn.w2v_bert import W2vBert

_LIMIT = 63  # inputs of 7 bits, as 8 would overflow the 16-bit sums of a CPU without VNNI
_ROUNDING_TOLERANCE = 0.15  # of the frames' spread, against floats


class _IntegerMatmul(torch.autograd.Function):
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


class _OnnxLinear(nn.Module):
    def __init__(self, linear: QuantisedLinear) -> None:
        super().__init__()
        self._stored = linear.stored
        self._weight = linear.stored.weight.T.contiguous()

    def forward(self, x: Tensor) -> Tensor:
        x = hadamard_rotate(x)
        steps = torch.maximum(x.amax(dim=1), -x.amin(dim=1)) / _LIMIT + 1e-20
        return _IntegerMatmul.apply(x, steps, self._weight, self._stored.scale) * steps[:, None] + self._stored.bias


class _OneUtterance(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, rows: Tensor) -> Tensor:
        """(T, 160) -> (T, dim + S)"""
        return torch.cat(self.network(rows, [len(rows)]), dim=1)


def extractor_graph(extractor: Extractor) -> Graph:
    def load() -> nn.Module:
        return load_layers(extractor.config, extractor.files[0], torch.device("cpu"), "float")

    network = load()
    is_w2v_bert = isinstance(network, W2vBert)
    width = extractor.config.without_encoder.dim * (2 if is_w2v_bert else 1)
    first, second = ({"x": torch.randn(rows, width)} for rows in (20, 91))
    axes = {"x": {0: "T"}, "frames": {0: "T_out"}}
    if not is_w2v_bert:
        return Graph(network, first, second, ["frames"], axes)
    replace_linears(network, _OnnxLinear)
    in_floats = _OneUtterance(load())
    return Graph(_OneUtterance(network), first, second, ["frames"], axes, {}, _ROUNDING_TOLERANCE, in_floats)


def in_integers(graph: Graph) -> Graph:
    """Return the graph with its 8-bit layers, if it has any, in a form that ONNX can hold."""
    if not any(isinstance(module, QuantisedLinear) for module in graph.module.modules()):
        return graph
    module = copy.deepcopy(graph.module)
    replace_linears(module, _OnnxLinear)
    return replace(graph, module=module, tolerance=_ROUNDING_TOLERANCE, reference=graph.module.eval())
