"""Low-rank adapters (LoRA; Hu and others, 2021) beside 8-bit linear layers, which are merged into them at the end."""

from typing import Any

import torch
from torch import Tensor, nn

from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.matmul import MatmulPath, fastest_path, using
from asrtk.nn.quantised import Quantised, QuantisedLinear, replace_linears


class AdaptedLinear(nn.Module):
    """`frozen(x) + x @ down.T @ up`, which starts as the frozen layer alone."""

    def __init__(self, frozen: QuantisedLinear, rank: int) -> None:
        super().__init__()
        outputs, inputs = frozen.weight.shape
        self.frozen = frozen
        self.down = nn.Parameter((torch.randn(rank, inputs) * inputs**-0.5).to(frozen.weight.device))
        self.up = nn.Parameter(self.down.new_zeros(rank, outputs))
        self._path = fastest_path(frozen.weight.device, float32_only=True)

    def forward(self, x: Tensor) -> Tensor:
        """(N, I) -> (N, O)"""
        return _AdaptedMatmul.apply(x, self.down, self.up, self.frozen, self._path)

    @torch.no_grad()
    def merged(self) -> QuantisedLinear:
        stored = self.frozen.stored
        if not self.up.any():
            return self.frozen
        with fixed_randomness(self.up.device):
            return QuantisedLinear(Quantised.of(stored.in_floats() + self.up.T @ self.down, stored.bias, dither=True))


class _AdaptedMatmul(torch.autograd.Function):
    """Both passes through the frozen weights are in integers, and no gradient of those is ever formed."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, down: Tensor, up: Tensor, frozen: QuantisedLinear, path: MatmulPath) -> Tensor:
        narrow = _by_transposed(x, down, path)
        ctx.save_for_backward(x, narrow, down, up)
        ctx.frozen = frozen
        ctx.path = path
        return frozen(x).addmm_(narrow, up)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor, Tensor, None, None]:
        x, narrow, down, up = ctx.saved_tensors
        gradient = gradient.contiguous()
        by_narrow = _by_transposed(gradient, up, ctx.path)
        by_x = ctx.frozen.input_gradient(gradient).addmm_(by_narrow, down) if ctx.needs_input_grad[0] else None
        by_down = _by_transposed(by_narrow.T, x.T, ctx.path)
        by_up = _by_transposed(narrow.T, gradient.T, ctx.path)
        return by_x, by_down, by_up, None, None


def _by_transposed(left: Tensor, right: Tensor, path: MatmulPath) -> Tensor:
    """(N, I), (O, I) -> (N, O)"""
    with using(path, left.device):
        return nn.functional.linear(left, right)


def add_adapters(network: nn.Module, rank: int) -> None:
    replace_linears(network, lambda linear: AdaptedLinear(linear, rank))


def merge_adapters(network: nn.Module) -> None:
    """Leave plain 8-bit layers, which cost what they did before training."""
    replace_linears(network, AdaptedLinear.merged, AdaptedLinear)
