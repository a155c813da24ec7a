"""The convolutions under a pretrained encoder's Transformer layers. Both turn 10 ms frames into 20 ms ones."""

import math
from dataclasses import dataclass, field
from typing import Literal

import torch
from torch import Tensor, nn

from asrtk.nn.padding import length_mask

SUBSAMPLING = 2


@dataclass(frozen=True)
class WhisperStemConfig:
    positions: int = 1500

    def build(self, input_dim: int, dim: int) -> "WhisperStem":
        return WhisperStem(self, input_dim, dim)


class WhisperStem(nn.Module):
    positions: Tensor

    def __init__(self, config: WhisperStemConfig, input_dim: int, dim: int) -> None:
        super().__init__()
        self.first, self.second = (
            nn.Conv1d(input_dim, dim, 3, padding=1),
            nn.Conv1d(dim, dim, 3, SUBSAMPLING, padding=1),
        )
        self.register_buffer("positions", torch.zeros(config.positions, dim))

    def forward(self, feats: Tensor, lengths: Tensor) -> Tensor:
        """Log mel frames (B, T, D) -> (B, ceil(T / 2), dim). Positions start again with each window of 30 s."""
        mask = length_mask(lengths, feats.shape[1])[:, None]
        x = nn.functional.gelu(
            self.second(nn.functional.gelu(self.first(feats.transpose(1, 2) * mask)) * mask)
        ).transpose(1, 2)
        return self.positions[torch.arange(x.shape[1], device=x.device) % len(self.positions)].add(x).contiguous()


@dataclass(frozen=True)
class Wav2vec2StemConfig:
    dims: list[int] = field(default_factory=list)
    kernels: list[int] = field(default_factory=list)
    strides: list[int] = field(default_factory=list)
    bias: bool = False
    norm: Literal["group", "layer"] = "group"  # over time in the first convolution, or over channels in each
    projection_norm: bool = True
    position_kernel: int = 128
    position_groups: int = 16
    output_norm: bool = True

    def build(self, input_dim: int, dim: int) -> "Wav2vec2Stem":
        return Wav2vec2Stem(self, dim)


class _ChannelNorm(nn.LayerNorm):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.transpose(1, 2)).transpose(1, 2)


class Wav2vec2Stem(nn.Module):
    def __init__(self, config: Wav2vec2StemConfig, dim: int) -> None:
        super().__init__()
        self.convolutions = nn.Sequential()
        for index, (size, kernel, stride) in enumerate(zip(config.dims, config.kernels, config.strides, strict=True)):
            norm: nn.Module = nn.GroupNorm(size, size) if index == 0 else nn.Identity()
            convolution = nn.Conv1d([1, *config.dims][index], size, kernel, stride, bias=config.bias)
            self.convolutions.append(
                nn.Sequential(convolution, _ChannelNorm(size) if config.norm == "layer" else norm, nn.GELU())
            )
        self.hop = math.prod(config.strides)
        self.reach = 1 + sum((kernel - 1) * math.prod(config.strides[:n]) for n, kernel in enumerate(config.kernels))
        self.projection_norm = nn.LayerNorm(config.dims[-1]) if config.projection_norm else nn.Identity()
        self.projection = nn.Linear(config.dims[-1], dim)
        self.positions = nn.Conv1d(
            dim, dim, config.position_kernel, padding=config.position_kernel // 2, groups=config.position_groups
        )
        self.norm = nn.LayerNorm(dim) if config.output_norm else nn.Identity()

    def forward(self, feats: Tensor, lengths: Tensor) -> Tensor:
        """Rows of 10 ms of samples (B, T, S) -> (B, ceil(T / 2), dim). One at a time, as a norm may span time."""
        if torch.jit.is_tracing():  # an exported graph takes one utterance
            return self._one(feats[0])[None]
        outputs = [self._one(rows[:length]) for rows, length in zip(feats, lengths.tolist(), strict=True)]
        padded = nn.utils.rnn.pad_sequence(outputs, batch_first=True)
        return nn.functional.pad(padded, (0, 0, 0, math.ceil(feats.shape[1] / SUBSAMPLING) - padded.shape[1]))

    def _one(self, rows: Tensor) -> Tensor:
        frames = (rows.shape[0] + 1) // SUBSAMPLING
        samples = nn.functional.pad(rows.flatten(), (0, self.hop + self.reach))[: (frames - 1) * self.hop + self.reach]
        x = self.projection(self.projection_norm(self.convolutions(samples[None, None])[0].T.float())).float()
        return self.norm(x + nn.functional.gelu(self.positions(x.T[None])[0, :, :frames]).T)


STEMS = {"whisper": WhisperStemConfig, "wav2vec2": Wav2vec2StemConfig}
