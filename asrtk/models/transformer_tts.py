"""An autoregressive Transformer TTS with a speaker module (Xu and others, 2020).

A sentence is its characters between two blanks, as for the duration TTS.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.models.sizes import Sizes
from asrtk.nn.decoder import Decoder, DecoderConfig, Memory
from asrtk.nn.dropout import require_dropout
from asrtk.nn.padding import length_mask
from asrtk.nn.transformer import TransformerConfig

MOST_FRAMES_PER_TOKEN, _SPARE_FRAMES = 20, 100  # speech that has not stopped by then is cut off


@dataclass(frozen=True)
class TransformerTtsConfig:
    text_layers: int = 3
    decoder: DecoderConfig = field(
        default_factory=lambda: DecoderConfig(layers=3, kernel=3)
    )  # the text's have its sizes
    frames_per_step: int = 4
    prenet_dim: int = 32
    prenet_dropout: float = 0.5  # in synthesis too, where it is what varies the speech
    attention_window: int = 3  # in synthesis, the guided heads move on by this many characters at most; 0 frees them

    def __post_init__(self) -> None:
        require(min(self.text_layers, self.frames_per_step, self.prenet_dim) > 0, "sizes must be above zero.")
        require(self.attention_window >= 0 and self.decoder.kernel % 2 == 1, "the window or the kernel is wrong.")
        require_dropout(self.prenet_dropout)

    def build(self, sizes: Sizes) -> "TransformerTts":
        return TransformerTts(self, sizes)


class Spoken(NamedTuple):
    feats: Tensor  # (B, S * frames_per_step, D), normalised
    stop_logits: Tensor  # (B, S)
    attention: Tensor  # (B, layers, S, N) of the guided heads


class _SpeakerModule(nn.Module):
    def __init__(self, dim: int) -> None:
        super().__init__()
        self.voice = nn.Sequential(nn.Linear(dim, dim), nn.Softsign())
        self.output = nn.Linear(2 * dim, dim)

    def forward(self, x: Tensor, speakers: Tensor) -> Tensor:
        """(B, T, dim), and the speakers' embeddings (B, dim) -> (B, T, dim)"""
        return self.output(torch.cat([x, self.voice(speakers)[:, None].expand_as(x)], dim=2)).float()


class TransformerTts(nn.Module):
    def __init__(self, config: TransformerTtsConfig, sizes: Sizes) -> None:
        super().__init__()
        self.config = config
        self._bins = sizes.features
        shape = config.decoder
        self.tokens = nn.Embedding(sizes.tokens, shape.dim)
        self.speakers = nn.Embedding(sizes.speakers, shape.dim)
        nn.init.normal_(self.speakers.weight, std=0.3)
        text = TransformerConfig(
            config.text_layers, shape.dim, shape.heads, shape.feed_forward, shape.kernel, shape.dropout
        )
        self.text_layers = nn.ModuleList(text.layer() for _ in range(text.layers))
        self.prenet = nn.ModuleList(nn.Linear(size, config.prenet_dim) for size in (self._bins, config.prenet_dim))
        self.from_prenet = nn.Linear(config.prenet_dim, shape.dim)
        self.text_voice = _SpeakerModule(shape.dim)
        self.frame_voice = _SpeakerModule(shape.dim)
        self.decoder = Decoder(shape)
        self.output = nn.Linear(shape.dim, config.frames_per_step * self._bins)
        self.stop = nn.Linear(shape.dim, 1)

    def encode(self, tokens: Tensor, lengths: Tensor, speakers: Tensor) -> Memory:
        """(B, N), (B,), (B,)"""
        x = self.tokens(tokens)
        mask = length_mask(lengths, tokens.shape[1])
        for layer in self.text_layers:
            x = layer(x, mask)
        return self.decoder.remember(self.text_voice(x, self.speakers(speakers)), lengths)

    def teacher_forced(self, memory: Memory, speakers: Tensor, feats: Tensor) -> Spoken:
        """Each step hears the real frames' (B, T, D) last one before it."""
        stride = self.config.frames_per_step
        return self._steps(nn.functional.pad(feats, (0, 0, 1, 0))[:, :-1:stride], memory, speakers, None)[0]

    def generate(self, tokens: Tensor, lengths: Tensor, speakers: Tensor) -> tuple[Spoken, Tensor, Tensor]:
        """Also gives each one's number of steps (B,), and whether it stopped by itself (B,)."""
        memory = self.encode(tokens, lengths, speakers)
        window = self.config.attention_window
        limits = (MOST_FRAMES_PER_TOKEN * lengths + _SPARE_FRAMES) // self.config.frames_per_step
        focus = torch.zeros_like(lengths)
        counts = torch.zeros_like(lengths)
        previous_frame = memory.bias.new_zeros(len(tokens), 1, self._bins)
        past = None
        steps = []
        has_stopped = torch.zeros_like(lengths, dtype=torch.bool)
        while (is_speaking := ~has_stopped & (counts < limits)).any():
            step, past = self._steps(previous_frame, self._around(memory, focus) if window else memory, speakers, past)
            steps.append(step)
            previous_frame = step.feats[:, -1:]
            focus = step.attention[:, :, 0].mean(dim=1).argmax(dim=1).maximum(focus)
            counts += is_speaking
            may_stop = focus >= lengths - 2 if window else is_speaking
            has_stopped |= is_speaking & may_stop & (step.stop_logits[:, 0] > 0)
        feats, stop_logits, attention = zip(*steps, strict=True)
        return Spoken(torch.cat(feats, 1), torch.cat(stop_logits, 1), torch.cat(attention, 2)), counts, has_stopped

    def _around(self, memory: Memory, focus: Tensor) -> Memory:
        """With the guided heads kept near the characters `focus` (B,)."""
        ahead = torch.arange(memory.bias.shape[3], device=focus.device) - focus[:, None]
        bias = memory.bias.repeat(1, self.config.decoder.heads, 1, 1)
        bias[:, 0, 0] += ((ahead < -1) | (ahead > self.config.attention_window)) * -1e9
        return memory._replace(bias=bias)

    def _steps(
        self, previous_frame: Tensor, memory: Memory, speakers: Tensor, past: Tensor | None
    ) -> tuple[Spoken, Tensor]:
        for layer in self.prenet:
            previous_frame = nn.functional.dropout(
                layer(previous_frame).relu(), self.config.prenet_dropout, training=True
            )
        outputs, attention, past = self.decoder(
            self.frame_voice(self.from_prenet(previous_frame), self.speakers(speakers)), memory, past
        )
        feats = self.output(outputs).float().view(len(outputs), -1, self._bins)
        return Spoken(feats, self.stop(outputs)[..., 0].float(), attention), past
