"""The CTC loss."""

from dataclasses import dataclass

from torch import Tensor

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.frames import ctc_loss
from asrtk.models.ctc import Ctc
from asrtk.models.directory import Model
from asrtk.objectives.recognition import MainLoss, RecognitionObjective


@dataclass(frozen=True)
class CtcObjectiveConfig:
    frame_weight: float = 0.0  # of a cross-entropy against the forced alignment
    synthetic_weight: float = 1.0

    def __post_init__(self) -> None:
        require(min(self.frame_weight, self.synthetic_weight) >= 0, "no weight can be negative.")

    def build(self, model: Model) -> "CtcObjective":
        return CtcObjective(self, model)


class CtcObjective(RecognitionObjective):
    def __init__(self, config: CtcObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, Ctc):
            raise UserError("The CTC objective needs a CTC model.", "Make model.type and objective.type agree.")
        super().__init__(model, model.network, {"frame": config.frame_weight}, config.synthetic_weight)

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        if tokens * self.frame_ms > seconds * 1000:
            return f"CTC needs a frame of {self.frame_ms} ms for each token, and it has {tokens} in {seconds:g} s."
        return None

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        losses = ctc_loss(encoded, lengths, batch.tokens, batch.token_lengths)
        return MainLoss(losses, {"ctc": (losses.sum().item(), batch.token_count)})
