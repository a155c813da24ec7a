"""Linear layers whose weights are stored in 8 bits, and the ways to multiply by them.

Each input row has a scale of its own and integer sums are exact, so no row's result depends on the others. Which way
is fastest differs by CPU, and without VNNI instructions some overflow silently. So each is checked and timed,
once for a machine.

A few inputs are far larger than the rest, which would leave the others few of the 8 bits. So inputs and weights are
both turned by a Hadamard matrix, which spreads those out and leaves the product as it was.
"""

import time
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import torch
from numba import njit
from torch import Tensor

from asrtk.nn.machine import machine_choice
from asrtk.nn.matmul import fastest_path, using

Precision = Literal["float", "int8", "int7"]  # of the inputs. The paths of one precision give the same numbers.
ProductPath = Literal["float", "int8", "packed_int8", "packed_int7", "simulated_int8", "simulated_int7"]
NATIVE_PATHS: tuple[ProductPath, ...] = ("float", "int8", "packed_int8", "packed_int7")
_SIMULATED: dict[Precision, ProductPath] = {"float": "float", "int8": "simulated_int8", "int7": "simulated_int7"}
_LIMITS = {"int8": 127, "int7": 63}
Linear = Callable[[Tensor], Tensor]  # (N, I) -> (N, O)
_compiled = njit(cache=True, nogil=True, fastmath=True)
WIDTH_UNIT = 16  # the size of the Hadamard matrix, which must divide the number of inputs
_HADAMARD = torch.tensor([[(-1.0) ** (a & b).bit_count() for a in range(WIDTH_UNIT)] for b in range(WIDTH_UNIT)])
_PROBE = (192, 1024, 1024)  # rows, inputs and outputs
_PROBE_SECONDS = 0.1  # a path without its instructions may be fifty times slower
_TOLERANCE = 1e-4  # of the largest output, on rows that are whole numbers already
_MARGIN = 1.3  # a later path must win by this much, so that noise seldom decides


class Quantised(NamedTuple):
    weight: Tensor  # (O, I) int8, turned
    scale: Tensor  # (O,)
    bias: Tensor  # (O,)

    @classmethod
    def of(cls, weight: Tensor, bias: Tensor | None = None) -> "Quantised":
        weight = turned(weight) / WIDTH_UNIT
        scale = weight.abs().amax(dim=1).clamp(min=1e-12) / 127
        rounded = (weight / scale[:, None]).round().to(torch.int8)
        return cls(rounded, scale, torch.zeros_like(scale) if bias is None else bias.clone())


def turned(x: Tensor) -> Tensor:
    """(N, I) -> (N, I). The dot product of two turned rows is WIDTH_UNIT times that of the plain ones."""
    width = int(x.shape[1])
    return (_HADAMARD.to(x) @ x.reshape(-1, WIDTH_UNIT, width // WIDTH_UNIT)).reshape(-1, width)


@_compiled
def _mix_quarters(row: np.ndarray, out: np.ndarray) -> None:
    """(I,) -> (I,): the Hadamard matrix of size 4, over the row's quarters."""
    size = np.uint64(len(row) // 4)  # unsigned, so that the loop is vectorised
    for first in range(size):
        second, third, fourth = first + size, first + size + size, first + size + size + size
        a, b, c, d = row[first], row[second], row[third], row[fourth]
        out[first], out[second] = (a + b) + (c + d), (a - b) + (c - d)
        out[third], out[fourth] = (a + b) - (c + d), (a - b) - (c - d)


@_compiled
def _round_rows(x: np.ndarray, limit: int, offset: int, rounded: np.ndarray, scales: np.ndarray) -> None:
    """(N, I) -> the turned rows as whole numbers within `limit` of `offset`, and each one's scale (N,)."""
    held, spare, peak = np.empty(x.shape[1], np.float32), np.empty(x.shape[1], np.float32), np.empty(1, np.int32)
    bits, quarter = held.view(np.int32), len(held) // 4
    for row in range(len(x)):
        _mix_quarters(x[row], spare)
        for start in range(0, len(held), quarter):
            _mix_quarters(spare[start : start + quarter], held[start : start + quarter])
        largest = np.int32(0)
        for column in range(len(held)):  # magnitudes sort as their bits do, and an integer maximum is vectorised
            largest = max(largest, np.int32(bits[column] & np.int32(0x7FFFFFFF)))
        peak[0] = largest
        scales[row] = max(peak.view(np.float32)[0], np.float32(1e-20)) / np.float32(limit)
        inverse, middle = np.float32(1) / scales[row], np.float32(offset)
        for column in range(len(held)):
            rounded[row, column] = np.int32(np.rint(held[column] * inverse + middle))


@_compiled
def _rescale(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, bias: np.ndarray, out: np.ndarray) -> None:
    """Sums (N, O) -> `out`, which may be the same memory."""
    held = np.empty(len(columns), np.float32)
    for row in range(len(sums)):
        for column in range(len(columns)):
            held[column] = np.float32(sums[row, column]) * rows[row] * columns[column] + bias[column]
        for column in range(len(columns)):
            out[row, column] = held[column]


def _rounded(x: Tensor, dtype: torch.dtype, limit: int, offset: int) -> tuple[Tensor, np.ndarray]:
    rounded, scales = torch.empty(x.shape, dtype=dtype), np.empty(len(x), np.float32)
    _round_rows(x.contiguous().numpy(), limit, offset, rounded.numpy(), scales)
    return rounded, scales


def _scaled_back(sums: Tensor, scales: np.ndarray, layer: Quantised) -> Tensor:
    out = sums.view(torch.float32)
    _rescale(sums.numpy(), scales, layer.scale.numpy(), layer.bias.numpy(), out.numpy())
    return out


def _by_floats(layer: Quantised) -> Linear:
    """The weights are widened for each call, which costs little beside many rows and keeps one small copy."""
    device = layer.weight.device
    path = fastest_path(device, float32_only=True)

    def linear(x: Tensor) -> Tensor:
        with using(path, device):
            return torch.nn.functional.linear(turned(x), layer.weight.float()).mul_(layer.scale).add_(layer.bias)

    return linear


def _by_rounded_floats(layer: Quantised, limit: int) -> Linear:
    """What the integer paths compute, on any device."""
    device = layer.weight.device
    path = fastest_path(device, float32_only=True)

    def linear(x: Tensor) -> Tensor:
        x = turned(x)
        steps = x.abs().amax(dim=1, keepdim=True).clamp(min=1e-20) / limit
        with using(path, device):
            sums = torch.nn.functional.linear((x / steps).round(), layer.weight.float())
        return sums.mul_(steps).mul_(layer.scale).add_(layer.bias)

    return linear


def _by_integers(layer: Quantised) -> Linear:
    def linear(x: Tensor) -> Tensor:
        rounded, scales = _rounded(x, torch.int8, 127, 0)
        return _scaled_back(torch._int_mm(rounded, layer.weight.T), scales, layer)

    return linear


def _by_packed_integers(layer: Quantised, limit: int) -> Linear:
    """oneDNN's own layout, of which each process has a copy. Inputs of 7 bits cannot overflow its 16-bit sums."""
    packed = torch.ops.onednn.qlinear_prepack(layer.weight, None)
    ones, zeros = torch.ones_like(layer.scale), torch.zeros(len(layer.scale), dtype=torch.int64)

    def linear(x: Tensor) -> Tensor:
        rounded, scales = _rounded(x, torch.uint8, limit, limit + 1)
        sums = torch.ops.onednn.qlinear_pointwise(
            rounded, 1.0, limit + 1, packed, ones, zeros, None, 1.0, 0, torch.float32, "none", [], ""
        )
        return _scaled_back(sums, scales, layer)

    return linear


def linear_of(layer: Quantised, path: ProductPath) -> Linear:
    if path == "float":
        return _by_floats(layer)
    if path == "int8":
        return _by_integers(layer)
    limit = _LIMITS[precision_of(path)]
    return _by_packed_integers(layer, limit) if path in NATIVE_PATHS else _by_rounded_floats(layer, limit)


def precision_of(path: ProductPath) -> Precision:
    return "float" if path == "float" else "int7" if path.endswith("int7") else "int8"


@cache
def checked_rate(path: ProductPath) -> float:
    """Billions of operations a second on this CPU, or 0 if the path is missing here or gives wrong sums."""
    rows, inputs, outputs = _PROBE
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (rows + outputs, inputs))
    signs[:, inputs // WIDTH_UNIT :] = 0  # once turned, each value is at an end of its range, where sums overflow
    x, weight = torch.from_numpy(signs).split([rows, outputs])
    try:
        linear = linear_of(Quantised.of(weight), path)
        times: list[float] = []
        expected = x @ weight.T
        if not (linear(x) - expected).abs().max() <= _TOLERANCE * expected.abs().max():
            return 0.0
        while len(times) < 5 and sum(times) < _PROBE_SECONDS:
            started = time.perf_counter()
            linear(x)
            times.append(time.perf_counter() - started)
    except (AttributeError, NotImplementedError, RuntimeError):
        return 0.0
    return 2e-9 * rows * inputs * outputs / min(times)


def fastest_correct_path(device: torch.device) -> ProductPath:
    """The one that is recorded for this machine."""
    return machine_choice("quantised_matmul", NATIVE_PATHS, _measure_fastest) if device.type == "cpu" else "float"


def path_in(precision: Precision, device: torch.device) -> ProductPath:
    """This machine's path if it has that precision, and otherwise a slower one that has."""
    own = fastest_correct_path(device)
    return own if precision_of(own) == precision else _SIMULATED[precision]


def _measure_fastest() -> ProductPath:
    """The path of 7 bits is less exact, and serves only where those of 8 fail."""
    best: ProductPath = "float"
    for path in NATIVE_PATHS[1:]:
        if (path != "packed_int7" or best == "float") and checked_rate(path) > _MARGIN * checked_rate(best):
            best = path
    return best
