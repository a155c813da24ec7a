"""Optimizers: AdamW alone, or Muon (Jordan and others, 2024) for the hidden matrices and AdamW for the rest."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal

import torch
from torch import Tensor, nn

OptimizerName = Literal["muon", "adamw"]

_MOMENTUM = 0.95
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_NEWTON_SCHULZ_STEPS = 5
_ADAMW_RMS = 0.2  # the size of a usual AdamW step, so that one learning rate serves both


def orthogonalise(matrices: Tensor) -> Tensor:
    """(N, R, C) -> the same singular vectors, with singular values near 1."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalise(matrices.mT).mT
    a, b, c = _NEWTON_SCHULZ
    x = matrices / matrices.norm(dim=(1, 2), keepdim=True).clamp(min=1e-12)
    for _ in range(_NEWTON_SCHULZ_STEPS):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x


class Muon(torch.optim.Optimizer):
    """torch.optim.Muon works in bfloat16, which most CPUs emulate far too slowly. This one keeps float32.

    A group's `blocks` says how many matrices each of its parameters stacks, as an LSTM's does its four gates.
    """

    def __init__(self, groups: list[dict[str, Any]], weight_decay: float) -> None:
        super().__init__(groups, {"lr": 0.0, "weight_decay": weight_decay, "blocks": 1})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is None:
                    continue
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 1 - _MOMENTUM)
                ahead = weight.grad.lerp(momentum, _MOMENTUM).flatten(1).unflatten(0, (group["blocks"], -1))
                size = group["lr"] * _ADAMW_RMS * max(ahead.shape[1:]) ** 0.5
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(orthogonalise(ahead).reshape_as(weight), alpha=size)


def build_optimizers(
    module: nn.Module, name: OptimizerName, weight_decay: float, rate_scales: Mapping[nn.Parameter, float] | None = None
) -> list[torch.optim.Optimizer]:
    """Optimizers that between them hold each trainable parameter once.

    The trainer sets each group's learning rate, times its `rate_scale`. Parameters in `rate_scales` are pretrained:
    they get AdamW and no decay, which would pull them away from what they have learnt.
    """
    by_scale = defaultdict(list)
    owners = {id(p): layer for layer in module.modules() for p in layer.parameters(recurse=False)}
    by_blocks, decayed, undecayed = defaultdict(list), [], []
    for parameter in module.parameters():
        owner = owners[id(parameter)]
        if not parameter.requires_grad:
            continue
        if rate_scales and parameter in rate_scales:
            by_scale[rate_scales[parameter]].append(parameter)
        elif parameter.dim() < 2:
            undecayed.append(parameter)
        elif name == "adamw" or isinstance(owner, nn.Embedding):
            decayed.append(parameter)
        else:
            by_blocks[4 if isinstance(owner, nn.LSTM) else 1].append(parameter)
    groups = [{"params": decayed, "weight_decay": weight_decay}, {"params": undecayed, "weight_decay": 0.0}]
    groups += [{"params": params, "weight_decay": 0.0, "rate_scale": scale} for scale, params in by_scale.items()]
    optimizers: list[torch.optim.Optimizer] = [torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)]
    if by_blocks:
        optimizers.append(Muon([{"params": params, "blocks": n} for n, params in by_blocks.items()], weight_decay))
    return optimizers
