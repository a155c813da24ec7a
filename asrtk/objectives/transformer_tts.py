"""The Transformer TTS's losses: the spectrum's squared error, the stop output, and guided attention."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.models.directory import Model
from asrtk.models.transformer_tts import Spoken, TransformerTts
from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.padding import length_mask
from asrtk.objectives.base import Picture, Stats
from asrtk.objectives.tts import TtsObjective

_PICTURED_STEPS, _PICTURED_TOKENS = 100, 60


@dataclass(frozen=True)
class TransformerTtsObjectiveConfig:
    stop_weight: float = 5.0  # of an utterance's last step, against the others
    guide_weight: float = 0.3  # of drawing one head of each layer to the step's aligned characters

    def __post_init__(self) -> None:
        require(
            self.stop_weight > 0 <= self.guide_weight, "stop_weight must be above zero, and guide_weight not below."
        )

    def build(self, model: Model) -> "TransformerTtsObjective":
        return TransformerTtsObjective(self, model)


def step_shares(durations: Tensor, steps: int, stride: int) -> Tensor:
    """Durations (B, N) in frames -> the share of each step's frames that lie in each token, (B, steps, N)."""
    edges = nn.functional.pad(durations.cumsum(dim=1), (1, 0))[:, None]
    frames = (edges - stride * torch.arange(steps, device=durations.device)[:, None]).clamp(0, stride).diff(dim=2)
    return frames / frames.sum(dim=2, keepdim=True).clamp(min=1)


class TransformerTtsObjective(TtsObjective):
    def __init__(self, config: TransformerTtsObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, TransformerTts):
            raise UserError("The transformer_tts objective needs that model.", "Make the two types agree.")
        super().__init__(model)
        self.config, self.network, self._stride = config, model.network, model.network.config.frames_per_step

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        (feats, stop_logits, attention), steps = self._spoken(batch), (batch.lengths - 1) // self._stride + 1
        frames, size = batch.feats.shape[1], stop_logits.shape[1]
        squares = (feats[:, :frames] - batch.feats).square().mean(dim=2) * length_mask(batch.lengths, frames)
        is_last = ~length_mask(steps - 1, size)
        stop = nn.functional.binary_cross_entropy_with_logits(stop_logits, is_last.float(), reduction="none")
        stop = stop * torch.where(is_last, self.config.stop_weight, 1.0) * length_mask(steps, size)
        shares = step_shares(self.durations(batch), size, self._stride)
        guide = -(shares[:, None] * attention.clamp(min=1e-6).log()).mean(dim=1)
        terms, count = (
            {"spectrum": squares.sum() / self._stride, "stop": stop.sum(), "guide": guide.sum()},
            int(steps.sum()),
        )
        loss = terms["spectrum"] + terms["stop"] + self.config.guide_weight * terms["guide"]
        return loss, count, {name: (term.item(), count) for name, term in terms.items()}

    def validate(self, batch: Batch) -> Stats:
        with fixed_randomness(batch.feats.device):  # for the pre-net's dropout
            return super().validate(batch)

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        feats, _, attention = self._spoken(batch)
        values = attention[0, -1, :_PICTURED_STEPS, : min(_PICTURED_TOKENS, int(batch.token_lengths[0]) + 2)].T
        title = f"{batch.keys[0]}: the last layer's guided head, over the characters"
        return {
            "spectrogram": self.spectrogram(batch, feats, "from the real frames before"),
            "attention": Picture(title, values.cpu().numpy(), self.frame_ms * self._stride),
        }

    def _spoken(self, batch: Batch) -> Spoken:
        tokens, lengths, speakers = self.sentences(batch)
        return self.network.teacher_forced(self.network.encode(tokens, lengths, speakers), speakers, batch.feats)
