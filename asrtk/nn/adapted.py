"""The layers of w2v-BERT above the cut, which low-rank adapters train, under small heads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import torch
from torch import Tensor, nn

from asrtk.errors import UserError, require
from asrtk.nn.adapters import add_adapters, merge_adapters
from asrtk.nn.encoder import MaskableEncoder
from asrtk.nn.head import HeadConfig
from asrtk.nn.padding import Packing, length_mask
from asrtk.nn.w2v_bert import layers_from
from asrtk.parts import even_parts

_LEAST_STD = 1e-2


@dataclass(frozen=True)
class UpperLayers:
    """What an imported encoder holds above its cut."""

    count: int = 0
    dim: int = 0
    feed_forward: int = 0
    head_size: int = 0
    distances: int = 0  # that attention tells apart
    left: int = 0  # how many of those look back
    taps: int = 0

    @classmethod
    def of(cls, weights: Mapping[str, Tensor], left: int) -> "UpperLayers":
        count = sum(name.endswith(".distances") for name in weights)
        feed_forward, dim = weights["0.ffn1.widen.weight"].shape
        distances, head_size = weights["0.distances"].shape
        return cls(count, dim, feed_forward, head_size, distances, left, len(weights["0.taps"]))

    def blank_weights(self, count: int) -> dict[str, Tensor]:
        """Return zeros under the names of encoder.pt."""
        dim = self.dim
        layer = {"distances": torch.zeros(self.distances, self.head_size), "taps": torch.zeros(self.taps, dim)}
        for name in ("ffn1", "attention", "convolution", "taps", "ffn2", "output"):
            layer |= {f"{name}.gain": torch.ones(dim), f"{name}.shift": torch.zeros(dim)}
        shapes = {"qkv": (3 * dim, dim), "attended": (dim, dim), "gate": (2 * dim, dim), "convolved": (dim, dim)}
        for name in ("ffn1", "ffn2"):
            shapes |= {f"{name}.widen": (self.feed_forward, dim), f"{name}.narrow": (dim, self.feed_forward)}
        for name, shape in shapes.items():
            layer[f"{name}.weight"] = torch.zeros(shape, dtype=torch.int8)
            layer |= {f"{name}.scale": torch.ones(shape[0]), f"{name}.bias": torch.zeros(shape[0])}
        return {f"{index}.{name}": value.clone() for index in range(count) for name, value in layer.items()}


@dataclass(frozen=True)
class AdaptedConfig:
    layers: int = 2  # above the cut
    pool: bool = True  # they run on pairs of frames, at half the cost
    rank: int = 16  # of the adapters
    learning_rate: float = 1e-3  # of the layer norms. The adapters train as new weights do.
    heads: int = 2  # that train side by side, each in its own noise. Recognition takes their mean.
    head: HeadConfig = field(default_factory=HeadConfig)
    origin: UpperLayers | None = None  # training fills this in

    def __post_init__(self) -> None:
        positive = (self.layers, self.rank, self.learning_rate, self.heads)
        require(min(positive) > 0, "layers, rank, learning_rate and heads must be above 0.")

    def build(self, input_dim: int) -> "AdaptedEncoder":
        if self.origin is None:
            raise UserError(
                "The config adapts an encoder, but none is named.", "Pass --pretrained facebook/w2v-bert-2.0."
            )
        require(input_dim == 2 * self.origin.dim, "Adapted layers read pairs of frames: splice right 1, stride 2.")
        return AdaptedEncoder(self, self.origin)


class AdaptedEncoder(MaskableEncoder):
    window = 750  # pairs of frames, or 30 s. The layers never had more to attend to.
    ctc_steps = 2  # fast speech has more than the 25 letters and spaces a second that one step would allow
    input_mean: Tensor
    input_std: Tensor
    output_mean: Tensor
    output_std: Tensor

    def __init__(self, config: AdaptedConfig, origin: UpperLayers) -> None:
        super().__init__()
        self.config = config
        self._origin = origin
        self._count = min(config.layers, origin.count)  # one config serves encoders of any depth
        self.layers = self._layers_from(origin.blank_weights(self._count))
        frames = 1 if config.pool else 2
        head = replace(config.head, frames=frames)
        self.heads = nn.ModuleList(head.build(frames * origin.dim) for _ in range(config.heads))
        self.output_dim = head.dim
        for side in ("input", "output"):
            self.register_buffer(f"{side}_mean", torch.zeros(origin.dim))
            self.register_buffer(f"{side}_std", torch.ones(origin.dim))

    def _layers_from(self, weights: Mapping[str, Tensor]) -> nn.ModuleList:
        left = self._origin.left
        if self.config.pool:
            weights, left = _at_half_rate(weights, left)
        layers = layers_from(weights, range(self._count), left)
        for norm in layers.modules():
            if isinstance(norm, nn.LayerNorm):
                norm.requires_grad_()
        return layers

    @torch.no_grad()
    def start_from(self, weights: Mapping[str, Tensor], mean: Tensor, std: Tensor, sample: Iterable[Tensor]) -> None:
        """Take the pretrained layers, the CMVN (D,) that they must undo, and utterances (T, 2 * D) to scale by."""
        self.layers = self._layers_from(weights)
        self.input_mean.copy_(mean)
        self.input_std.copy_(std)
        if outputs := [self.through_layers(pairs, [len(pairs)]).view(-1, len(mean)) for pairs in sample]:
            std, mean = torch.std_mean(torch.cat(outputs), dim=0, correction=0)
            self.output_mean.copy_(mean)
            self.output_std.copy_(std.clamp(min=_LEAST_STD))

    @property
    def embedded_dim(self) -> int:
        return 2 * self._origin.dim

    def begin_training(self) -> None:
        add_adapters(self.layers, self.config.rank)

    def end_training(self) -> None:
        merge_adapters(self.layers)

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        return {one: self.config.learning_rate for one in self.pretrained_parameters() if one.dim() == 1}

    def pretrained_parameters(self) -> list[nn.Parameter]:
        return [parameter for parameter in self.layers.parameters() if parameter.requires_grad]

    def embed(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        return feats, lengths

    def contextualise(self, x: Tensor, lengths: Tensor) -> Tensor:
        return torch.stack(self._through_heads(x, lengths)).mean(dim=0)

    def by_head(self, feats: Tensor, lengths: Tensor) -> tuple[list[Tensor], Tensor]:
        return self._through_heads(feats, lengths), lengths

    def _through_heads(self, x: Tensor, lengths: Tensor) -> list[Tensor]:
        """(B, T, 2 * D), (B,) -> each head's output (B, T, output_dim)"""
        if torch.jit.is_tracing():  # an exported graph takes one window of one utterance
            top = self.through_layers(x[0], [1])[None]
        else:
            packing = Packing(length_mask(lengths, x.shape[1]))
            with torch.autocast(x.device.type, enabled=False):
                top = packing.unpack(self.through_layers(packing.pack(x.float()), lengths.tolist()))
        return [head(top, lengths)[0] for head in self.heads]

    def through_layers(self, pairs: Tensor, lengths: list[int]) -> Tensor:
        """Packed pairs of normalised frames (N, 2 * D) -> the top layer's, (N, D) if it pools, or else (N, 2 * D)"""
        frames = pairs.reshape(-1, 2, self._origin.dim)
        rows = frames.mean(dim=1) if self.config.pool else frames.flatten(0, 1)
        windows = [
            size * (1 if self.config.pool else 2) for length in lengths for size in even_parts(length, self.window)
        ]
        rows = torch.addcmul(self.input_mean, rows, self.input_std)
        for layer in self.layers:
            rows = layer(rows, windows)
        return ((rows - self.output_mean) / self.output_std).reshape(pairs.shape[0], -1)


def _at_half_rate(weights: Mapping[str, Tensor], left: int) -> tuple[dict[str, Tensor], int]:
    """Refit the filters and the distances to frames of twice the length, so that each keeps its reach in time."""
    halved = dict(weights)
    for name, value in weights.items():
        if name.endswith(".distances"):
            halved[name] = value[left % 2 :: 2].contiguous()
        elif name.endswith(".taps"):
            # Of a pair's two frames, a tap at an odd lag reaches one pair from the first and another from the second.
            lags = torch.arange(len(value) - 1, -1, -1)
            folded = value.new_zeros(len(value) // 2 + 1, value.shape[1])
            folded.index_add_(0, lags // 2, value / 2).index_add_(0, (lags + 1) // 2, value / 2)
            halved[name] = folded.flip(0)
    return halved, left // 2
