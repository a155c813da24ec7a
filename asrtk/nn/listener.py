"""A small classifier of frames, by which a TTS is told whether its letters can be told apart."""

import torch
from torch import Tensor, nn

_NOISE = 0.3  # in standard deviations of the features: a cue fainter than this must not count


class Listener(nn.Module):
    """It hears 130 ms at a time, too little to guess a letter from its word."""

    STRIDE = 2

    def __init__(self, features: int, dim: int, tokens: int) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            [nn.Conv1d(features, dim, 5, self.STRIDE, 2), nn.Conv1d(dim, dim, 3, 1, 1), nn.Conv1d(dim, dim, 3, 1, 1)]
        )
        self.output = nn.Linear(dim, tokens)

    def forward(self, feats: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D), (B, T) -> logits (B, ceil(T / STRIDE), V)"""
        if self.training:
            feats = feats + _NOISE * (torch.randn_like(feats) + torch.randn_like(feats[:, :1, :1]))
        x = (feats * mask[..., None]).transpose(1, 2)
        for convolution in self.convolutions:
            x = nn.functional.leaky_relu(convolution(x), 0.2) * mask[:, None, :: self.STRIDE]
        return self.output(x.transpose(1, 2))
