"""The attention model's cross-entropy, with CTC and with attention guided by the forced alignment."""

from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.losses.frames import ctc_loss
from asrtk.losses.lattice import band_windows
from asrtk.models.attention import AttentionModel
from asrtk.models.directory import Model
from asrtk.nn.padding import length_mask
from asrtk.objectives.base import Picture
from asrtk.objectives.recognition import PICTURED_TOKENS, MainLoss, RecognitionObjective
from asrtk.text.tokens import BLANK


@dataclass(frozen=True)
class AttentionObjectiveConfig:
    ctc_weight: float = 0.4  # with model.joint_ctc. The decoder's loss has the rest of 1.
    guide_weight: float = 0.2  # of drawing one head of each layer to the label's aligned frames
    label_smoothing: float = 0.1
    synthetic_weight: float = 1.0
    consistency: ConsistencyConfig = field(default_factory=ConsistencyConfig)

    def __post_init__(self) -> None:
        require(
            0 <= self.ctc_weight < 1 and 0 <= self.label_smoothing < 1,
            "ctc_weight and label_smoothing are from 0 to under 1.",
        )
        require(min(self.guide_weight, self.synthetic_weight) >= 0, "no weight can be negative.")

    def build(self, model: Model) -> "AttentionObjective":
        return AttentionObjective(self, model)


class AttentionObjective(RecognitionObjective):
    network: AttentionModel

    def __init__(self, config: AttentionObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, AttentionModel):
            raise UserError("The attention objective needs that model.", "Make model.type and objective.type agree.")
        if model.network.ctc is not None and not config.ctc_weight:
            raise UserError("Search would use a CTC layer that was never trained.", "Set model.joint_ctc to false.")
        super().__init__(model, model.network, {}, config.synthetic_weight, config.consistency)
        self.config = config

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        config, steps = self.config, batch.token_lengths + 1
        log_probs, attention = self.network.teacher_forced(encoded, lengths, batch.tokens)
        targets, is_step = nn.functional.pad(batch.tokens, (0, 1), value=BLANK), length_mask(steps, log_probs.shape[1])
        entropy = nn.functional.cross_entropy(
            log_probs.mT, targets, reduction="none", label_smoothing=config.label_smoothing
        )
        terms = {"decoder": (entropy * is_step).sum(dim=1), "guide": self._guide_loss(batch, attention, lengths)}
        losses = terms["decoder"]
        if self.network.ctc is not None:
            frames = self.network.ctc(encoded).float().log_softmax(dim=2)
            terms["ctc"] = ctc_loss(frames, lengths, batch.tokens, batch.token_lengths)
            losses = (1 - config.ctc_weight) * losses + config.ctc_weight * terms["ctc"]
        stats = {name: (term.sum().item(), float(batch.token_count)) for name, term in terms.items()}
        return MainLoss(losses + config.guide_weight * terms["guide"], stats, lambda: (log_probs.exp(), steps))

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        if not (labels := min(int(batch.token_lengths[0]), PICTURED_TOKENS)):
            return {}
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        attention = self.network.teacher_forced(encoded, lengths, batch.tokens)[1][0, -1, :labels, : int(lengths[0])]
        return {"attention": self.by_token(batch, "the last layer's guided head", attention.cpu().numpy())}

    def _guide_loss(self, batch: Batch, attention: Tensor, lengths: Tensor) -> Tensor:
        """Minus the log of the attention that falls on each label's span, as a mean over the layers, (B,)."""
        windows = np.tile([0, attention.shape[3]], (len(attention), attention.shape[2], 1))
        for rows, spans, frames in zip(windows, batch.spans_ms, lengths.tolist(), strict=True):
            if spans is not None:
                rows[: len(spans)] = band_windows(spans, frames, self.frame_ms, self.frame_ms / 2, 0)
        first, last = torch.from_numpy(windows).to(attention.device)[:, None, :, :, None].unbind(dim=3)
        times = torch.arange(attention.shape[3], device=attention.device)
        inside = (attention * ((first <= times) & (times <= last))).sum(dim=3)
        return -inside.clamp(min=1e-6).log().mean(dim=1).sum(dim=1)
