"""The LSTM that every network uses."""

from typing import Any

import torch
from torch import Tensor, nn


class Lstm(nn.LSTM):
    """On a GPU, autocast would run it in float16 whatever type was asked for, and that needs loss scaling."""

    def forward(self, x: Tensor, state: tuple[Tensor, Tensor] | None = None) -> Any:  # type: ignore[override]
        if x.is_cpu:
            return super().forward(x, state)
        with torch.autocast(x.device.type, enabled=False):
            return super().forward(x.float(), state and (state[0].float(), state[1].float()))
