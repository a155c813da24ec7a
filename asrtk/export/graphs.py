"""The parts of a model as modules with plain tensors in and out, which is what ONNX can hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from asrtk.features import level
from asrtk.features.frontend import FrontEnd
from asrtk.models.cif import CifModel
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.transducer import Transducer
from asrtk.nn.padding import length_mask
from asrtk.nn.predictors import StatelessPredictor
from asrtk.search.scorer import SearchConfig

_LONG_FRAMES = 4103  # more than one window of attention, in every encoder that has them


@dataclass(frozen=True)
class Graph:
    module: nn.Module
    inputs: dict[str, Tensor]  # examples
    other_inputs: dict[str, Tensor]  # on which the exported graph is checked
    outputs: list[str]
    axes: dict[str, dict[int, str]] = field(default_factory=dict)  # those whose size is free
    metadata: dict[str, str] = field(default_factory=dict)
    tolerance: float = 2e-3  # of that check
    reference: Callable[..., Any] | None = None  # what it is checked against, if not the module


class _WholeEncoder(nn.Module):
    def __init__(self, network: RecognitionNetwork, front_end: FrontEnd, repeats: int) -> None:
        super().__init__()
        self.network = network
        self.splice = front_end.config.splice
        self.repeats = repeats
        self.features = front_end.features
        self.mean, self.std = (
            torch.tensor(values, dtype=torch.float32) for values in (front_end.cmvn.mean, front_end.cmvn.std)
        )

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, ...]:
        """Raw features (B, T, D), (B,) -> (B, T' * repeats, J), (B,), and any CTC layer's output (B, T'', V)"""
        splice = self.splice
        frames = feats.shape[1]
        if self.features.level and self.features.is_by_frame:
            feats = self._levelled(feats, lengths)
        normalised = (feats - self.mean) / self.std * length_mask(lengths, frames)[..., None]
        padded = nn.functional.pad(normalised, (0, 0, splice.left, splice.right))
        spliced = padded[:, torch.arange(0, frames, splice.stride)[:, None] + torch.arange(splice.width)].flatten(2)
        hidden, lengths = self.network.encoder(spliced, (lengths + splice.stride - 1) // splice.stride)
        mask = length_mask(lengths, hidden.shape[1])[..., None]  # padding alone would fail the check
        encoded = self.network.project(hidden) * mask
        outputs = torch.stack([encoded] * self.repeats, dim=2).flatten(1, 2), lengths * self.repeats
        if self.network.ctc_layer is None:
            return outputs
        by_step = torch.stack([mask] * self.network.ctc_steps, dim=2).flatten(1, 2)
        return *outputs, self.network.ctc_layer(hidden).log_softmax(dim=2) * by_step

    def _levelled(self, feats: Tensor, lengths: Tensor) -> Tensor:
        """(B, T, D), (B,) -> (B, T, D), as features/level.py does it. Levelled features stay as they are."""
        is_mfcc = self.features.kind == "mfcc"
        loudness = feats[..., 0] if is_mfcc else feats[..., level.speech_bins(self.features)].logsumexp(dim=2)
        loudness = loudness.masked_fill(~length_mask(lengths, feats.shape[1]), -1e4)
        ranked = nn.functional.pad(loudness, (0, level.LOUD_FRAMES), value=-1e4).topk(level.LOUD_FRAMES).values
        gain = level.target(self.features) - ranked.gather(1, (lengths[:, None] // 2).clamp(max=level.LOUD_FRAMES - 1))
        raised = (feats + gain[..., None]).clamp(min=level.floor(self.features))
        return torch.cat([raised[..., :1], feats[..., 1:]], dim=2) if is_mfcc else raised


class _Predictor(nn.Module):
    def __init__(self, network: Transducer, predictor: StatelessPredictor) -> None:
        super().__init__()
        self.predictor = predictor
        self.project = network.joint.from_predictor

    def forward(self, context: Tensor) -> Tensor:
        """The last tokens (N, context) -> (N, J). sherpa-onnx starts from -1, which is read as blank."""
        return self.project(self.predictor.mix(self.predictor.embedding(context.clamp(min=0)).flatten(1)))


class _RecurrentPredictor(nn.Module):
    def __init__(self, network: Transducer) -> None:
        super().__init__()
        self.network = network

    def forward(self, tokens: Tensor, memory: Tensor) -> Tensor:
        return self.network.step(tokens, memory)


class _Chunk(nn.Module):
    def __init__(self, network: RecognitionNetwork, search: SearchConfig) -> None:
        super().__init__()
        self.network = network
        self.search = search

    def forward(self, feats: Tensor, length: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        """The front end's rows (1, chunk + look_ahead, D), how many of them there are (1,), and the state."""
        if isinstance(self.network, CifModel):
            log_probs, spans, counts, after = self.network.chunk_slots(feats, length, list(state), self.search)
            most = self.network.encoder.chunk + 1  # a token for each frame, and the remainder at the end
            return _padded(log_probs, counts, 2 * most), counts, _padded(spans, counts // 2, most), *after
        hidden, after = self.network.encoder.forward_chunk(feats, length, list(state))
        return self.network.project(hidden), length.clamp(max=self.network.encoder.chunk), *after


def _padded(rows: Tensor, counts: Tensor, size: int) -> Tensor:
    """(B, N, D) -> (B, size, D), with zeros after the first `counts` (B,) rows."""
    return nn.functional.pad(rows, (0, 0, 0, size))[:, :size] * length_mask(counts, size)[..., None]


def whole_encoder(network: RecognitionNetwork, front_end: FrontEnd, repeats: int) -> Graph:
    """On a pretrained encoder, it takes one utterance at a time."""

    def inputs(*lengths: int) -> dict[str, Tensor]:
        lengths = lengths if front_end.features.is_by_frame else lengths[-1:]
        feats = torch.randn(len(lengths), max(lengths), front_end.features.dim) * module.std + module.mean
        return {"x": feats, "x_lens": torch.tensor(lengths)}

    module = _WholeEncoder(network, front_end, repeats)
    axes = {
        "x": {0: "N", 1: "T"},
        "x_lens": {0: "N"},
        "encoder_out": {0: "N", 1: "T_out"},
        "encoder_out_lens": {0: "N"},
    }
    metadata = {"model_type": "transducer"} if isinstance(network, Transducer) else {}
    outputs = ["encoder_out", "encoder_out_lens"]
    if network.ctc_layer is not None:
        outputs.append("ctc_log_probs")
        axes["ctc_log_probs"] = {0: "N", 1: "T_ctc"}
    window = network.encoder.window * front_end.config.splice.stride
    checked = inputs(7, 170, window - 1 if window else _LONG_FRAMES)
    return Graph(module, inputs(100, 61), checked, outputs, axes, metadata)


def chunk_encoder(network: RecognitionNetwork, input_dim: int, search: SearchConfig) -> Graph:
    module = _Chunk(network, search)
    rows = network.encoder.chunk + network.encoder.look_ahead
    state = network.initial_state(1)

    def inputs(length: int, state: list[Tensor]) -> dict[str, Tensor]:
        named = {f"state_{number}": part for number, part in enumerate(state)}
        return {"x": torch.randn(1, rows, input_dim), "x_lens": torch.tensor([length]), **named}

    outputs = ["log_probs", "slots", "spans"] if isinstance(network, CifModel) else ["encoder_out", "encoder_out_lens"]
    first = inputs(rows + 1, state)
    last = inputs(max(1, network.encoder.chunk - 1), list(module(*first.values())[len(outputs) :]))
    return Graph(module, first, last, outputs + [f"next_state_{number}" for number in range(len(state))])


def predictor(network: Transducer) -> Graph:
    tokens = network.joint.output.out_features
    size = network.predictor.memory_dim
    axes = {name: {0: "N"} for name in ("y", "decoder_out")}
    if isinstance(network.predictor, StatelessPredictor):
        first, second = ({"y": torch.randint(-1, tokens, (count, size))} for count in (2, 5))
        sizes = {"vocab_size": str(tokens), "context_size": str(size)}
        return Graph(_Predictor(network, network.predictor), first, second, ["decoder_out"], axes, sizes)
    first, second = ({"y": torch.randint(tokens, (count,)), "memory": torch.randn(count, size)} for count in (2, 5))
    return Graph(_RecurrentPredictor(network), first, second, ["decoder_out"], axes | {"memory": {0: "N"}})


def joiner(network: Transducer) -> Graph:
    names = ("encoder_out", "decoder_out")
    first, second = ({name: torch.randn(count, network.joint_dim) for name in names} for count in (2, 5))
    axes = {name: {0: "N"} for name in (*names, "logit")}
    return Graph(network.joint, first, second, ["logit"], axes, {"joiner_dim": str(network.joint_dim)})
