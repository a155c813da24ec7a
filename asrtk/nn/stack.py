"""What the Conformer and the Transformer share: an input layer, which may subsample, under a stack of layers."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from asrtk.errors import UserError
from asrtk.nn.attention import SelfAttention, padding_bias
from asrtk.nn.encoder import MaskableEncoder
from asrtk.nn.padding import length_mask
from asrtk.nn.windows import in_windows

_ATTENTION_WINDOW = 1000  # frames
_MOST_BINS = 200  # more means spliced frames


class Subsampler(nn.Module):
    """Two 2-D convolutions of stride 2, and a linear layer."""

    def __init__(self, bins: int, channels: int, dim: int) -> None:
        super().__init__()
        if bins > _MOST_BINS:
            raise UserError(
                f"An encoder with subsampling_channels reads plain frames, and these have {bins} values.",
                "Write base: unspliced.yaml in conf/splice.yaml, and run stage 4.",
            )
        self.first, self.second = (nn.Conv2d(inputs, channels, 3, stride=2, padding=1) for inputs in (1, channels))
        self.output = nn.Linear(channels * -(-bins // 4), dim)

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, ceil(T / 4), dim), (B,)"""
        image = feats[:, None]
        for convolution in (self.first, self.second):
            image = image * length_mask(lengths, image.shape[2])[:, None, :, None]
            image, lengths = convolution(image).contiguous(memory_format=torch.channels_last).relu(), (lengths + 1) // 2
        return self.output(image.permute(0, 2, 3, 1).flatten(2)), lengths


class WindowedAttention(nn.Module):
    def __init__(self, dim: int, heads: int) -> None:
        super().__init__()
        self.norm, self.attention = nn.LayerNorm(dim), SelfAttention(dim, heads)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D), (B, T) -> (B, T, D)"""
        return in_windows(self._attend, x, mask, _ATTENTION_WINDOW)

    def _attend(self, x: Tensor, mask: Tensor) -> Tensor:
        return self.attention(self.norm(x), padding_bias(mask))


class StackEncoder(MaskableEncoder):
    def __init__(self, input_dim: int, dim: int, inner: int, channels: int, layers: Iterable[nn.Module]) -> None:
        """Without `channels`, the input layer is dense, with `inner` units."""
        super().__init__()
        self.output_dim, self.subsampling = dim, 4 if channels else 1
        self.input = (
            Subsampler(input_dim, channels, dim)
            if channels
            else nn.Sequential(nn.Linear(input_dim, inner), nn.ReLU(), nn.Linear(inner, dim))
        )
        self.layers = nn.ModuleList(layers)

    def embed(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        x, lengths = self.input(feats, lengths) if isinstance(self.input, Subsampler) else (self.input(feats), lengths)
        return x.float(), lengths

    def contextualise(self, x: Tensor, lengths: Tensor) -> Tensor:
        mask = length_mask(lengths, x.shape[1])
        for layer in self.layers:
            x = layer(x, mask)
        return x
