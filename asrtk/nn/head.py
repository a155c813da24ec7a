"""A small encoder for the frames of a frozen one, which has done most of the listening already."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.convolution import DepthwiseConv
from asrtk.nn.dropout import Dropout, require_dropout
from asrtk.nn.encoder import MaskableEncoder
from asrtk.nn.padding import length_mask


@dataclass(frozen=True)
class HeadConfig:
    frames: int = 2  # that splicing has joined into each input. They share the first layer.
    width: int = 1024  # of one encoder layer. Where a frame holds several, each dimension learns its own mix.
    dim: int = 192
    layers: int = 2
    kernel: int = 9
    lstm_layers: int = 0  # BLSTM layers on top
    input_dropout: float = 0.2  # of single values
    channel_dropout: float = 0.2  # of a dimension, for a whole utterance
    babble: float = 0.0  # the most of another utterance's frames that training adds
    dropout: float = 0.1

    def __post_init__(self) -> None:
        require(min(self.frames, self.dim // 2) > 0 <= min(self.layers, self.lstm_layers), "a size is too small.")
        require(self.kernel > 0 and self.kernel % 2 == 1, "kernel must be odd.")
        for share in (self.input_dropout, self.channel_dropout, self.dropout):
            require_dropout(share)

    def build(self, input_dim: int) -> "Head":
        require(input_dim % self.frames == 0, f"The head's input of {input_dim} values is not {self.frames} frames.")
        return Head(self, input_dim // self.frames)


class _Block(nn.Module):
    def __init__(self, config: HeadConfig) -> None:
        super().__init__()
        dim = config.dim
        self.convolution_norm = nn.LayerNorm(dim)
        self.convolution = DepthwiseConv(dim, config.kernel, config.kernel // 2, bias=True)
        self.up_proj = nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, 4 * dim))
        self.down_proj = nn.Linear(2 * dim, dim)
        self.dropout = Dropout(config.dropout)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D), (B, T, 1) -> (B, T, D)"""
        x = x + self.dropout(self.convolution(self.convolution_norm(x) * mask))
        gate, value = self.up_proj(x).chunk(2, dim=2)
        return x + self.dropout(self.down_proj(nn.functional.silu(gate) * value))


class Head(MaskableEncoder):
    def __init__(self, config: HeadConfig, frame_dim: int) -> None:
        super().__init__()
        width = config.width if frame_dim % config.width == 0 else frame_dim
        self.output_dim = config.dim
        self._shape = (config.frames, frame_dim // width, width)
        self._babble = config.babble
        self.mix = nn.Parameter(torch.full((frame_dim,), (frame_dim // width) ** -0.75))
        self.input_dropout = Dropout(config.input_dropout)
        self.channel_dropout = Dropout(config.channel_dropout)
        self.input = nn.Linear(width, config.dim)
        self.join = nn.Linear(config.frames * config.dim, config.dim)
        self.layers = nn.ModuleList(_Block(config) for _ in range(config.layers))
        lstm = (
            BlstmConfig(config.lstm_layers, config.dim // 2, config.dim, config.dropout) if config.lstm_layers else None
        )
        self.top = lstm and lstm.build(config.dim)
        self.norm = nn.LayerNorm(config.dim)

    def embed(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        (frames, *higher) = feats.reshape(*feats.shape[:2], *self._shape).unbind(3)
        mix = self.mix.view(self._shape[1:])
        frames = frames * mix[0]  # (B, T, frames, width). It is large, so it is changed in place.
        for layer, weights in zip(higher, mix[1:], strict=True):
            frames.addcmul_(layer, weights)
        if self.training:
            if self._babble:
                others = frames.detach().roll((1, int(torch.randint(frames.shape[1], ()))), (0, 1))
                frames.addcmul_(others, torch.rand_like(frames[:, :1, :1, :1]), value=self._babble)
            frames *= self.input_dropout(self.channel_dropout(torch.ones_like(frames[:, :1, :1])).expand_as(frames))
        return self.join(nn.functional.gelu(self.input(frames)).flatten(2)).float(), lengths

    def contextualise(self, x: Tensor, lengths: Tensor) -> Tensor:
        mask = length_mask(lengths, x.shape[1])[..., None]
        for layer in self.layers:
            x = layer(x, mask)
        return self.norm(x + self.top(x, lengths)[0] if self.top else x)
