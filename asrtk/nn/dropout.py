"""Dropout that draws one byte for each value. On a CPU, torch's own spends up to a tenth of a step drawing floats."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from asrtk.errors import require


def require_dropout(share: float) -> None:
    require(0 <= share < 1, "dropout must be from 0 to under 1.")


@contextmanager
def fixed_randomness(device: torch.device, seed: int = 0) -> Iterator[None]:
    """Within it, torch draws from that seed. Its stream outside is not moved."""
    with torch.random.fork_rng(devices=[device] if device.type == "cuda" else []):
        torch.manual_seed(seed)
        yield


class Dropout(nn.Module):
    def __init__(self, share: float) -> None:
        """`share` is rounded to 256ths."""
        super().__init__()
        self.dropped = min(255, round(share * 256))

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or not self.dropped:
            return x
        words = torch.empty((x.numel() + 7) // 8, dtype=torch.int64, device=x.device).random_(-(2**63), None)
        is_kept = words.view(torch.uint8)[: x.numel()].view(x.shape) >= self.dropped
        return x * is_kept.view(torch.uint8).to(x.dtype).mul_(256 / (256 - self.dropped))
