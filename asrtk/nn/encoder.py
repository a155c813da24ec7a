"""The one encoder interface."""

from typing import Protocol

from torch import Tensor, nn


class Encoder(nn.Module):
    output_dim: int
    subsampling = 1  # input frames for each output frame

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', output_dim), (B,). No utterance's result depends on the padding."""
        raise NotImplementedError

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        """Parameters that start from trained values, and the peak rate that each takes in place of the trainer's."""
        return {}


class EncoderConfig(Protocol):
    def build(self, input_dim: int) -> Encoder: ...
