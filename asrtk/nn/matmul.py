"""Three ways to multiply matrices. Which is fastest differs by CPU, up to a hundredfold, so it is measured once."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, Literal

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from asrtk.nn.machine import machine_choice

MatmulPath = Literal["default", "onednn", "bfloat16"]

_PROBE = (384, 384, 768)  # rows, inputs and outputs of the measured layer
_PROBE_SECONDS = 0.1  # for each path
_MARGIN = 1.3  # a later path must win by this much, so that noise seldom decides
_SMALL = 1 << 22  # multiplications under which oneDNN's set-up costs more than it saves


def _onednn_linear(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    return torch.ops.mkldnn._linear_pointwise(x, weight, bias, "none", [], "")


class _OnednnLinear(torch.autograd.Function):
    """PyTorch gives float32 products to MKL, which leaves the widest instructions of AMD's CPUs unused."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        """(N, I), (O, I), (O,) -> (N, O)"""
        ctx.save_for_backward(x, weight)
        return _onednn_linear(x, weight, bias)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor | None, Tensor | None]:
        (x, weight), gradient = ctx.saved_tensors, gradient.contiguous()
        return (
            _onednn_linear(gradient, weight.T) if ctx.needs_input_grad[0] else None,
            _onednn_linear(gradient.T, x.T) if ctx.needs_input_grad[1] else None,
            gradient.sum(dim=0) if ctx.needs_input_grad[2] else None,
        )


def _linear(input: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    if input.numel() * len(weight) < _SMALL or input.dtype != torch.float32:
        return torch.nn.functional.linear(input, weight, bias)
    rows = input.reshape(-1, input.shape[-1]).contiguous()
    return _OnednnLinear.apply(rows, weight, bias).view(*input.shape[:-1], -1)


class _OnednnMode(TorchFunctionMode):
    def __torch_function__(self, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None) -> Any:
        return (_linear if func is torch.nn.functional.linear else func)(*args, **(kwargs or {}))


@contextmanager
def _emulated_bfloat16() -> Iterator[None]:
    """Autocast hands an LSTM to oneDNN even on a CPU where that has no bfloat16, so oneDNN is switched off."""
    backend: Any = torch.backends.mkldnn
    was_enabled, backend.enabled = backend.enabled, False
    try:
        with torch.autocast("cpu", torch.bfloat16):
            yield
    finally:
        backend.enabled = was_enabled


def using(path: MatmulPath, device: torch.device) -> AbstractContextManager:
    """The context for a forward pass. Weights stay in float32 on every path."""
    if path == "bfloat16":
        has_onednn = device.type == "cpu" and torch.backends.mkldnn.is_available()
        if has_onednn and not torch.ops.mkldnn._is_mkldnn_bf16_supported():
            return _emulated_bfloat16()
        return torch.autocast(device.type, torch.bfloat16)
    return _OnednnMode() if path == "onednn" and device.type == "cpu" else nullcontext()


@cache
def measured_rate(path: MatmulPath) -> float:
    """GFLOP/s of one linear layer on this CPU, with the current threads; 0 if this build of torch lacks the path."""
    rows, inputs, outputs = _PROBE
    dtype = torch.bfloat16 if path == "bfloat16" else torch.float32
    x, weight = torch.ones(rows, inputs, dtype=dtype), torch.ones(outputs, inputs, dtype=dtype)
    times: list[float] = []
    try:
        with using(path, x.device):
            while len(times) < 2 or (len(times) < 12 and sum(times) < _PROBE_SECONDS):
                started = time.perf_counter()
                torch.nn.functional.linear(x, weight)
                times.append(time.perf_counter() - started)
    except (AttributeError, NotImplementedError, RuntimeError):
        return 0.0
    return 2e-9 * rows * inputs * outputs / min(times)


def fastest_path(device: torch.device, float32_only: bool = False) -> MatmulPath:
    """The one that is recorded for this machine."""
    if device.type != "cpu":
        return "default"
    paths: list[MatmulPath] = ["default", "onednn"] if float32_only else ["default", "onednn", "bfloat16"]
    return machine_choice("float32_matmul" if float32_only else "matmul", paths, lambda: _measure_fastest(paths))


def _measure_fastest(paths: list[MatmulPath]) -> MatmulPath:
    best = paths[0]
    for path in paths[1:]:
        if measured_rate(path) > _MARGIN * measured_rate(best):
            best = path
    return best
