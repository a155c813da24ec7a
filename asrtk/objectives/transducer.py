"""The RNN-T loss plus the alignment loss, on a band around the forced alignment or on the full lattice."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from asrtk.config import added
from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.consistency import ConsistencyConfig, label_distributions
from asrtk.losses.lattice import Lattice, aligned_frames, band_windows, full_windows
from asrtk.losses.transducer import alignment_loss, arc_log_probs, lattice_loss, with_bypasses
from asrtk.models.directory import Model
from asrtk.models.transducer import Transducer
from asrtk.objectives.base import Picture, Stats
from asrtk.objectives.recognition import PICTURED_TOKENS, MainLoss, RecognitionObjective
from asrtk.text.tokens import BLANK

MAX_UNALIGNED_CELLS = 500_000  # about 30 s of characters, and 2 GB


@dataclass(frozen=True)
class TransducerObjectiveConfig:
    alpha: float = 0.1  # the weight of the alignment loss
    lattice: Literal["band", "full"] = "band"
    left_ms: float = 60.0  # how long before its span a token may be emitted
    right_ms: float = 60.0  # and how long after
    missing_text: float = added(0.0)  # the chance that a frame holds speech which the transcript lacks
    unsaid_text: float = added(0.0)  # and that a token of the transcript was not said
    ctc_weight: float = 0.0  # of a CTC loss on the encoder
    frame_weight: float = 0.0  # of a cross-entropy on the encoder, against the forced alignment
    synthetic_weight: float = 1.0  # of a synthetic utterance's loss
    consistency: ConsistencyConfig = field(default_factory=ConsistencyConfig)

    def __post_init__(self) -> None:
        require(
            min(self.alpha, self.left_ms, self.right_ms, self.ctc_weight, self.frame_weight, self.synthetic_weight)
            >= 0,
            "no weight or time can be negative.",
        )
        require(0 <= self.missing_text < 1 and 0 <= self.unsaid_text < 1, "a chance must be from 0 to under 1.")

    def build(self, model: Model) -> "TransducerObjective":
        return TransducerObjective(self, model)


class TransducerObjective(RecognitionObjective):
    network: Transducer

    def __init__(self, config: TransducerObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, Transducer):
            raise UserError("The transducer objective needs a transducer.", "Make model.type and objective.type agree.")
        auxiliary = {"ctc": config.ctc_weight, "frame": config.frame_weight}
        super().__init__(model, model.network, auxiliary, config.synthetic_weight, config.consistency)
        self.config = config

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        if not is_aligned and seconds * 1000 / self.frame_ms * tokens > MAX_UNALIGNED_CELLS:
            return f"It has no alignment, and {tokens} tokens in {seconds:g} s make too large a lattice without one."
        return None

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        if not (labels := min(int(batch.token_lengths[0]), PICTURED_TOKENS)):
            return {}
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        lattice, _, arcs = self._cells(batch, encoded, lengths)
        emission = lattice_loss(arcs, lattice)[1][:, 1].cpu().numpy()
        shown = (lattice.utterance == 0) & (lattice.position < labels)
        values = np.full((labels, lattice.frame[shown].max() + 1), np.nan)
        values[lattice.position[shown], lattice.frame[shown]] = emission[shown]
        return {"lattice": self.by_token(batch, "the lattice's cells, the posterior of each emission", values)}

    def _windows(self, spans: np.ndarray | None, slack_ms: float, labels: int, frames: int) -> np.ndarray:
        config = self.config
        if spans is None or config.lattice == "full":
            return full_windows(labels, frames)
        slack_ms = min(slack_ms, MAX_UNALIGNED_CELLS / (2 * labels + 1) * self.frame_ms)
        return band_windows(spans, frames, self.frame_ms, config.left_ms + slack_ms, config.right_ms + slack_ms)

    def _cells(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> tuple[Lattice, Tensor, Tensor]:
        """The lattice, its cells' log probabilities (N, V), and those of their two arcs (N, 2)."""
        frames = lengths.tolist()
        windows = [*map(self._windows, batch.spans_ms, batch.slack_ms, batch.token_lengths.tolist(), frames)]
        lattice = Lattice.within(windows, frames)
        log_probs = self.network.joint.on_lattice(encoded, self.network.predict(batch.tokens), lattice)
        return lattice, log_probs, arc_log_probs(log_probs, lattice, batch.tokens, BLANK)

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        lattice, log_probs, arcs = self._cells(batch, encoded, lengths)
        ranges = [
            np.zeros((labels, 2), dtype=int) if spans is None or slack_ms else aligned_frames(spans, self.frame_ms)
            for spans, slack_ms, labels in zip(
                batch.spans_ms, batch.slack_ms, batch.token_lengths.tolist(), strict=True
            )
        ]
        rnnt, posteriors = lattice_loss(with_bypasses(arcs, self.config.missing_text, self.config.unsaid_text), lattice)
        align = alignment_loss(arcs, torch.from_numpy(lattice.cells_in(ranges)).to(arcs.device))
        stats: Stats = {
            "rnnt": (rnnt.sum().item(), batch.token_count),
            "align": (align.sum().item(), batch.token_count),
            "cells_per_frame": (len(arcs), int(lengths.sum())),
        }
        losses = rnnt.index_add(0, torch.from_numpy(lattice.utterance).to(arcs.device), self.config.alpha * align)
        return MainLoss(
            losses, stats, lambda: (label_distributions(log_probs, posteriors[:, 1], lattice), batch.token_lengths)
        )
