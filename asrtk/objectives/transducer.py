"""The RNN-T loss plus the alignment loss, on a band around the forced alignment or on the full lattice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.lattice import Lattice, aligned_frames, band_windows, full_windows
from asrtk.losses.transducer import alignment_loss, arc_log_probs, lattice_loss
from asrtk.models.directory import Model
from asrtk.models.transducer import Transducer
from asrtk.objectives.base import Objective, Picture, Stats
from asrtk.scoring.errors import count_errors, units_of
from asrtk.search.scorer import SearchConfig
from asrtk.text.tokens import BLANK

MAX_UNALIGNED_CELLS = 500_000  # about 30 s of characters, and 2 GB
_PICTURED_TOKENS = 50


@dataclass(frozen=True)
class TransducerObjectiveConfig:
    alpha: float = 0.3  # the weight of the alignment loss
    lattice: Literal["band", "full"] = "band"
    left_ms: float = 60.0  # how long before its span a token may be emitted
    right_ms: float = 60.0  # and how long after

    def __post_init__(self) -> None:
        require(min(self.alpha, self.left_ms, self.right_ms) >= 0, "alpha, left_ms and right_ms cannot be negative.")

    def build(self, model: Model) -> "TransducerObjective":
        return TransducerObjective(self, model)


class TransducerObjective(Objective):
    criterion = "cer"  # of greedy search; unlike the loss, it means the same on any lattice

    def __init__(self, config: TransducerObjectiveConfig, model: Model) -> None:
        super().__init__()
        if not isinstance(model.network, Transducer):
            raise UserError("The transducer objective needs a transducer.", "Make model.type and objective.type agree.")
        self.config, self.network = config, model.network
        self.tokenizer, self.frame_ms = model.tokenizer, model.front_end.frame_ms

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        return self._loss(batch, *self.network.encode(batch.feats, batch.lengths))

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        if not is_aligned and seconds * 1000 / self.frame_ms * tokens > MAX_UNALIGNED_CELLS:
            return f"It has no alignment, and {tokens} tokens in {seconds:g} s make too large a lattice without one."
        return None

    def prepare(self, labels: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> None:
        totals, counts = np.zeros((2, len(self.tokenizer)))
        for tokens, spans in labels:
            if spans is not None:
                np.add.at(totals, tokens, spans[:, 1] - spans[:, 0])
                np.add.at(counts, tokens, 1)
        self.network.token_ms.copy_(torch.from_numpy(totals / np.maximum(counts, 1)))

    def validate(self, batch: Batch) -> Stats:
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        loss, count, stats = self._loss(batch, encoded, lengths)
        errors = characters = 0
        results = self.network.search(encoded, lengths, SearchConfig(method="greedy"))
        for (result,), tokens, length in zip(results, batch.tokens.tolist(), batch.token_lengths.tolist(), strict=True):
            texts = (self.tokenizer.decode(ids) for ids in (tokens[:length], [e.token for e in result.emissions]))
            counts = count_errors(*(units_of(text, "cer") for text in texts))
            errors, characters = errors + counts.errors, characters + counts.length
        return {"loss": (loss.item(), count), **stats, "cer": (100.0 * errors, characters)}

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        if not (labels := min(int(batch.token_lengths[0]), _PICTURED_TOKENS)):
            return {}
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        lattice, arcs = self._arcs(batch, encoded, lengths)
        emission = lattice_loss(arcs, lattice)[1][:, 1].cpu().numpy()
        shown = (lattice.utterance == 0) & (lattice.position < labels)
        values = np.full((labels, lattice.frame[shown].max() + 1), np.nan)
        values[lattice.position[shown], lattice.frame[shown]] = emission[shown]
        names = [self.tokenizer.tokens[token] for token in batch.tokens[0, :labels].tolist()]
        spans = None if batch.spans_ms[0] is None else batch.spans_ms[0][:labels]
        title = f"{batch.keys[0]}: the lattice's cells, the posterior of each emission, and the aligned spans"
        return {"lattice": Picture(title, values, self.frame_ms, names, spans)}

    def _arcs(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> tuple[Lattice, Tensor]:
        config, frames = self.config, lengths.tolist()
        windows = [
            full_windows(labels, length)
            if spans is None or config.lattice == "full"
            else band_windows(spans, length, self.frame_ms, config.left_ms, config.right_ms)
            for spans, labels, length in zip(batch.spans_ms, batch.token_lengths.tolist(), frames, strict=True)
        ]
        lattice = Lattice.within(windows, frames)
        log_probs = self.network.joint.on_lattice(encoded, self.network.predict(batch.tokens), lattice)
        return lattice, arc_log_probs(log_probs, lattice, batch.tokens, BLANK)

    def _loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> tuple[Tensor, int, Stats]:
        lattice, arcs = self._arcs(batch, encoded, lengths)
        ranges = [
            np.zeros((labels, 2), dtype=int) if spans is None else aligned_frames(spans, self.frame_ms)
            for spans, labels in zip(batch.spans_ms, batch.token_lengths.tolist(), strict=True)
        ]
        rnnt = lattice_loss(arcs, lattice)[0].sum()
        align = alignment_loss(arcs, torch.from_numpy(lattice.cells_in(ranges)).to(arcs.device))
        # An empty transcript counts as one token, or a batch of them would have nothing to divide by.
        tokens = int(batch.token_lengths.clamp(min=1).sum())
        stats: Stats = {
            "rnnt": (rnnt.item(), tokens),
            "align": (align.item(), tokens),
            "cells_per_frame": (len(arcs), int(lengths.sum())),
        }
        return rnnt + self.config.alpha * align, tokens, stats
