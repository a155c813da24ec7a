"""Linear layers whose weights are stored in 8 bits, and the matmul kernels that multiply by them.

Each input row has a scale of its own and integer sums are exact, so no row's result depends on the others. Which kernel
is fastest differs by CPU, and without VNNI instructions some overflow silently. So each is checked and timed,
once for a machine.

A few inputs are far larger than the rest, which would leave the others few of the 8 bits. So inputs and weights are
both rotated by a Hadamard matrix, which spreads those out and leaves the result as it was.
"""

import time
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from numba import njit
from torch import Tensor, nn

from asrtk.nn.machine import machine_choice
from asrtk.nn.matmul import fastest_path, using

Precision = Literal["float", "int8", "int7"]  # of the inputs. The kernels of one precision give the same numbers.
MatmulKernel = Literal["float", "int8", "packed_int8", "packed_int7", "simulated_int8", "simulated_int7"]
NATIVE_KERNELS: tuple[MatmulKernel, ...] = ("float", "int8", "packed_int8", "packed_int7")
_SIMULATED: dict[Precision, MatmulKernel] = {"float": "float", "int8": "simulated_int8", "int7": "simulated_int7"}
_LIMITS = {"int8": 127, "int7": 63}
Matmul = Callable[[Tensor], Tensor]  # (N, I) -> (N, O)
_compiled = njit(cache=True, nogil=True, fastmath=True)
WIDTH_UNIT = 16  # the size of the Hadamard matrix, which must divide the number of inputs
_HADAMARD = torch.tensor([[(-1.0) ** (a & b).bit_count() for a in range(WIDTH_UNIT)] for b in range(WIDTH_UNIT)])
_PROBE = (192, 1024, 1024)  # rows, inputs and outputs
_PROBE_SECONDS = 0.1  # a kernel without its instructions may be fifty times slower
_TOLERANCE = 1e-4  # of the largest output, on rows that are whole numbers already
_MARGIN = 1.3  # a later kernel must win by this much, so that noise seldom decides


class Quantised(NamedTuple):
    weight: Tensor  # (O, I) int8, rotated
    scale: Tensor  # (O,)
    bias: Tensor  # (O,)

    @classmethod
    def of(cls, weight: Tensor, bias: Tensor | None = None, dither: bool = False) -> "Quantised":
        """With `dither`, values are rounded at random, so that a change of under half a step is kept on average."""
        weight = hadamard_rotate(weight) / WIDTH_UNIT
        scale = weight.abs().amax(dim=1).clamp(min=1e-12) / 127
        steps = weight / scale[:, None]
        rounded = (steps + torch.rand_like(steps)).floor().clamp(-127, 127) if dither else steps.round()
        return cls(rounded.to(torch.int8), scale, torch.zeros_like(scale) if bias is None else bias.clone())

    def in_floats(self) -> Tensor:
        """Return the weights (O, I). A second rotation undoes the first."""
        return hadamard_rotate(self.weight * self.scale[:, None])


def hadamard_rotate(x: Tensor) -> Tensor:
    """(N, I) -> (N, I). The dot product of two rotated rows is WIDTH_UNIT times that of the plain ones."""
    width = int(x.shape[1])
    return (_HADAMARD.to(x) @ x.reshape(-1, WIDTH_UNIT, width // WIDTH_UNIT)).reshape(-1, width)


@_compiled
def _mix_quarters(row: np.ndarray, out: np.ndarray) -> None:
    """(I,) -> (I,): the Hadamard matrix of size 4, over the row's quarters."""
    size = np.uint64(len(row) // 4)  # unsigned, so that the loop is vectorised
    for first in range(size):
        second = first + size
        third = first + size + size
        fourth = first + size + size + size
        a = row[first]
        b = row[second]
        c = row[third]
        d = row[fourth]
        out[first] = (a + b) + (c + d)
        out[second] = (a - b) + (c - d)
        out[third] = (a + b) - (c + d)
        out[fourth] = (a - b) - (c - d)


@_compiled
def _round_rows(x: np.ndarray, limit: int, offset: int, rounded: np.ndarray, scales: np.ndarray) -> None:
    """(N, I) -> the rotated rows as whole numbers within `limit` of `offset`, and each one's scale (N,)."""
    held = np.empty(x.shape[1], np.float32)
    spare = np.empty(x.shape[1], np.float32)
    peak = np.empty(1, np.int32)
    bits = held.view(np.int32)
    quarter = len(held) // 4
    for row in range(len(x)):
        _mix_quarters(x[row], spare)
        for start in range(0, len(held), quarter):
            _mix_quarters(spare[start : start + quarter], held[start : start + quarter])
        largest = np.int32(0)
        for column in range(len(held)):  # magnitudes sort as their bits do, and an integer maximum is vectorised
            largest = max(largest, np.int32(bits[column] & np.int32(0x7FFFFFFF)))
        peak[0] = largest
        scales[row] = max(peak.view(np.float32)[0], np.float32(1e-20)) / np.float32(limit)
        inverse = np.float32(1) / scales[row]
        middle = np.float32(offset)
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
    rounded = torch.empty(x.shape, dtype=dtype)
    scales = np.empty(len(x), np.float32)
    _round_rows(x.contiguous().numpy(), limit, offset, rounded.numpy(), scales)
    return rounded, scales


def _scaled_back(sums: Tensor, scales: np.ndarray, layer: Quantised) -> Tensor:
    out = sums.view(torch.float32)
    _rescale(sums.numpy(), scales, layer.scale.numpy(), layer.bias.numpy(), out.numpy())
    return out


def _by_floats(layer: Quantised) -> Matmul:
    """The weights are widened for each call, which costs little beside many rows and keeps one small copy."""
    device = layer.weight.device
    path = fastest_path(device, float32_only=True)

    def linear(x: Tensor) -> Tensor:
        with using(path, device):
            return (
                torch.nn.functional.linear(hadamard_rotate(x), layer.weight.float()).mul_(layer.scale).add_(layer.bias)
            )

    return linear


def _by_rounded_floats(layer: Quantised, limit: int) -> Matmul:
    """What the integer kernels compute, on any device."""
    device = layer.weight.device
    path = fastest_path(device, float32_only=True)

    def linear(x: Tensor) -> Tensor:
        x = hadamard_rotate(x)
        steps = x.abs().amax(dim=1, keepdim=True).clamp(min=1e-20) / limit
        with using(path, device):
            sums = torch.nn.functional.linear((x / steps).round(), layer.weight.float())
        return sums.mul_(steps).mul_(layer.scale).add_(layer.bias)

    return linear


def _by_integers(layer: Quantised) -> Matmul:
    def linear(x: Tensor) -> Tensor:
        rounded, scales = _rounded(x, torch.int8, 127, 0)
        return _scaled_back(torch._int_mm(rounded, layer.weight.T), scales, layer)

    return linear


def _by_packed_integers(layer: Quantised, limit: int) -> Matmul:
    """oneDNN's own layout, of which each process has a copy. Inputs of 7 bits cannot overflow its 16-bit sums."""
    packed = torch.ops.onednn.qlinear_prepack(layer.weight, None)
    ones = torch.ones_like(layer.scale)
    zeros = torch.zeros(len(layer.scale), dtype=torch.int64)

    def linear(x: Tensor) -> Tensor:
        rounded, scales = _rounded(x, torch.uint8, limit, limit + 1)
        sums = torch.ops.onednn.qlinear_pointwise(
            rounded, 1.0, limit + 1, packed, ones, zeros, None, 1.0, 0, torch.float32, "none", [], ""
        )
        return _scaled_back(sums, scales, layer)

    return linear


def matmul_by(layer: Quantised, kernel: MatmulKernel) -> Matmul:
    if kernel == "float":
        return _by_floats(layer)
    if kernel == "int8":
        return _by_integers(layer)
    limit = _LIMITS[precision_of(kernel)]
    return _by_packed_integers(layer, limit) if kernel in NATIVE_KERNELS else _by_rounded_floats(layer, limit)


class QuantisedLinear(nn.Module):
    """A frozen linear layer in 8 bits. Without a `kernel`, it takes the fastest on whatever device it lies."""

    weight: Tensor
    scale: Tensor
    bias: Tensor

    def __init__(self, stored: Quantised, kernel: MatmulKernel | None = None) -> None:
        super().__init__()
        for name, value in stored._asdict().items():
            self.register_buffer(name, value)
        self._kernel = kernel
        self._prepared: dict[tuple[str, torch.device], Matmul] = {}  # a kernel may keep its own copy of the weights
        self.register_load_state_dict_post_hook(lambda module, _: module._prepared.clear())

    @property
    def stored(self) -> Quantised:
        return Quantised(self.weight, self.scale, self.bias)

    def forward(self, x: Tensor) -> Tensor:
        """(N, I) -> (N, O)"""
        return self._matmul("forward", lambda: self.stored)(x)

    def input_gradient(self, gradient: Tensor) -> Tensor:
        """(N, O) -> (N, I), by a transposed copy of the weights that is rounded to 8 bits anew."""
        return self._matmul("backward", lambda: Quantised.of(self.stored.in_floats().T))(gradient)

    def _matmul(self, direction: str, weights: Callable[[], Quantised]) -> Matmul:
        key = direction, self.weight.device
        if key not in self._prepared:
            self._prepared[key] = matmul_by(weights(), self._kernel or fastest_correct_kernel(self.weight.device))
        return self._prepared[key]


def replace_linears(network: nn.Module, convert: Callable[[Any], nn.Module], kind: type = QuantisedLinear) -> None:
    """Swap each layer of that kind for what `convert` makes of it."""
    for parent in [*network.modules()]:
        for name, child in parent.named_children():
            if isinstance(child, kind):
                setattr(parent, name, convert(child))


def precision_of(kernel: MatmulKernel) -> Precision:
    return "float" if kernel == "float" else "int7" if kernel.endswith("int7") else "int8"


@cache
def checked_rate(kernel: MatmulKernel) -> float:
    """Billions of operations a second on this CPU, or 0 if the kernel is missing here or gives wrong sums."""
    rows, inputs, outputs = _PROBE
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (rows + outputs, inputs))
    signs[:, inputs // WIDTH_UNIT :] = 0  # once rotated, each value is at an end of its range, where sums overflow
    x, weight = torch.from_numpy(signs).split([rows, outputs])
    try:
        linear = matmul_by(Quantised.of(weight), kernel)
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


def fastest_correct_kernel(device: torch.device) -> MatmulKernel:
    """The one that is recorded for this machine."""
    return machine_choice("quantised_matmul", NATIVE_KERNELS, _measure_fastest) if device.type == "cpu" else "float"


def kernel_in(precision: Precision, device: torch.device) -> MatmulKernel:
    """This machine's kernel if it has that precision, and otherwise a slower one that has."""
    own = fastest_correct_kernel(device)
    return own if precision_of(own) == precision else _SIMULATED[precision]


def _measure_fastest() -> MatmulKernel:
    """The kernel of 7 bits is less exact, and serves only where those of 8 fail."""
    best: MatmulKernel = "float"
    for kernel in NATIVE_KERNELS[1:]:
        if (kernel != "packed_int7" or best == "float") and checked_rate(kernel) > _MARGIN * checked_rate(best):
            best = kernel
    return best
