"""Writing a graph as ONNX, and checking that onnxruntime computes the same."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch.onnx import symbolic_helper

from asrtk.errors import UserError
from asrtk.export.graphs import Graph
from asrtk.onnx_session import Session

_OPSET = 17


@symbolic_helper.parse_args("v", "v", "b", "b", "v", "v")
def _searchsorted(g: Any, rows: Any, values: Any, _: bool, right: bool, *unused: Any) -> Any:
    """ONNX has no such operator. On rows as short as a chunk, counting does as well."""
    last, before_last = (g.op("Constant", value_t=torch.tensor([axis])) for axis in (-1, -2))
    is_before = g.op(
        "LessOrEqual" if right else "Less", g.op("Unsqueeze", rows, before_last), g.op("Unsqueeze", values, last)
    )
    return g.op("ReduceSum", g.op("Cast", is_before, to_i=onnx.TensorProto.INT64), last, keepdims_i=0)


def write_graph(graph: Graph, path: Path) -> None:
    torch.onnx.register_custom_op_symbolic("aten::searchsorted", _searchsorted, _OPSET)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of what tracing might get wrong, which the check below would find
        torch.onnx.export(
            graph.module.eval(),
            tuple(graph.inputs.values()),
            path,
            input_names=list(graph.inputs),
            output_names=graph.outputs,
            dynamic_axes=graph.axes,
            opset_version=_OPSET,
            dynamo=False,
        )
    stored = onnx.load(path)
    onnx.helper.set_model_props(stored, graph.metadata)
    onnx.save(stored, path)

    expected = (graph.reference or graph.module)(*graph.other_inputs.values())
    found = Session(path)(**{name: value.numpy() for name, value in graph.other_inputs.items()})
    for name, ours, theirs in zip(
        graph.outputs, expected if isinstance(expected, tuple) else [expected], found, strict=True
    ):
        if ours.shape != theirs.shape or not _is_close(ours.numpy(), theirs, graph):
            raise UserError(f"In {path.name}, onnxruntime gives another {name} than PyTorch.", "Please report this.")


def _is_close(ours: np.ndarray, theirs: np.ndarray, graph: Graph) -> bool:
    """A graph that rounds is compared as a whole, and any other value by value."""
    if graph.reference:
        return bool(np.linalg.norm(ours - theirs) <= graph.tolerance * np.linalg.norm(ours))
    return np.allclose(ours, theirs, atol=graph.tolerance, rtol=graph.tolerance)
