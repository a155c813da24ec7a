"""Consistency between the predictions on real speech and on a synthetic rendering of its transcript."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from asrtk.errors import require
from asrtk.losses.lattice import Lattice
from asrtk.text.tokens import BLANK

_LEAST_PROBABILITY = 1e-10


@dataclass(frozen=True)
class ConsistencyConfig:
    weight: float = 0.0
    over: Literal["labels", "vocabulary"] = "vocabulary"  # labels: the transcript's, and one bin for all the others
    stop_gradient: Literal["none", "real", "synthetic"] = "none"  # the side that only teaches

    def __post_init__(self) -> None:
        require(self.weight >= 0, "weight cannot be negative.")


def label_distributions(log_probs: Tensor, emission: Tensor, lattice: Lattice) -> Tensor:
    """A transducer's prediction of each label, with the frames summed out: (N, V), (N,) -> (B, U, V).

    `emission` is the posterior of each cell's label arc. Rows past an utterance's labels are zero.
    """
    batch, labels = len(lattice.utterance_starts) - 1, int(np.diff(lattice.utterance_starts).max())
    rows = torch.from_numpy(lattice.utterance * labels + lattice.position).to(log_probs.device)
    sums = log_probs.new_zeros(batch * labels, log_probs.shape[1]).index_add(
        0, rows, emission[:, None] * log_probs.exp()
    )
    return sums.unflatten(0, (batch, labels))[:, :-1]


def consistency_loss(
    real: Tensor, synthetic: Tensor, tokens: Tensor, steps: Tensor, config: ConsistencyConfig
) -> Tensor:
    """The sum of KL(real || synthetic) over the first `steps` (P,) of two distributions (P, U, V).

    `tokens` (P, U') are the transcripts, padded with blanks.
    """
    if config.stop_gradient != "none":
        real, synthetic = (real.detach(), synthetic) if config.stop_gradient == "real" else (real, synthetic.detach())
    sides = torch.stack([real, synthetic])
    if config.over == "labels":
        is_label = real.new_zeros(len(real), 1, real.shape[2]).scatter_(2, tokens[:, None], 1.0)
        is_label[..., BLANK] = 0
        sides = torch.cat([sides * is_label, (sides * (1 - is_label)).sum(dim=3, keepdim=True)], dim=3)
    sides = sides[:, torch.arange(real.shape[1], device=real.device) < steps[:, None]].clamp(min=_LEAST_PROBABILITY)
    p, q = sides / sides.sum(dim=2, keepdim=True)
    return (p * (p.log() - q.log())).sum()
