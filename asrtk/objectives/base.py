"""The interface between a method and the one trainer."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.models.directory import Model

Stats = dict[str, tuple[float, float]]  # name -> (sum, count), so that batches add up exactly


@dataclass(frozen=True)
class Picture:
    """A matrix for the trainer to draw."""

    title: str
    values: np.ndarray  # (rows, frames); NaN is left blank
    frame_ms: float
    row_labels: list[str] = field(default_factory=list)
    row_spans_ms: np.ndarray | None = None  # (rows, 2), drawn as a line in each row


class Objective(nn.Module):
    """Owns the model and any heads that serve only training."""

    criterion = "loss"  # the dev statistic that ranks checkpoints; lower is better
    plotted: tuple[str, ...] = ()  # further statistics for loss.png
    needs_copies = False  # see Batch.copies

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        """The loss summed over the batch, the count to divide it by, and statistics for the log."""
        raise NotImplementedError

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        """The reason to leave an utterance out of training, if there is one."""
        return None

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        """Pretrained parameters, and the peak rate that each takes in place of the trainer's."""
        return {}

    def prepare(self, labels: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> None:
        """See each real training utterance's tokens (U,) and spans (U, 2) once, before training."""

    def validate(self, batch: Batch) -> Stats:
        loss, count, stats = self(batch)
        return {"loss": (loss.item(), count), **stats}

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        """Pictures of the batch's first utterance, by file name."""
        return {}


class ObjectiveConfig(Protocol):
    def build(self, model: Model) -> Objective: ...
