"""Padded batches, of utterances of similar length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from asrtk.data.dump import Example
from asrtk.nn.padding import pad


@dataclass(frozen=True)
class Batch:
    keys: list[str]
    speakers: list[str]
    feats: Tensor  # (B, T, D)
    lengths: Tensor  # (B,)
    tokens: Tensor  # (B, U)
    token_lengths: Tensor  # (B,)
    spans_ms: list[np.ndarray | None]  # (U, 2) each
    is_synthetic: Tensor  # (B,)
    pairs: Tensor  # (P, 2) the rows of a real utterance and of its synthetic twin
    has_text: Tensor  # (B,) false for untranscribed speech, which has no tokens
    slack_ms: list[float]  # above 0 where the spans are in doubt
    weights: Tensor  # (B,) of each one's loss
    copies: Tensor | None = None  # (B, T, D) augmented once more, with the same timing

    @classmethod
    def of(cls, examples: Sequence[Example], pairs: Sequence[tuple[int, int]] = ()) -> "Batch":
        return cls(
            [example.key for example in examples],
            [example.speaker for example in examples],
            *pad([example.feats for example in examples]),
            *pad([example.tokens for example in examples]),
            [example.spans_ms for example in examples],
            torch.tensor([example.is_synthetic for example in examples]),
            torch.tensor(pairs, dtype=torch.int64).view(len(pairs), 2),
            torch.tensor([example.has_text for example in examples]),
            [example.slack_ms for example in examples],
            torch.tensor([example.weight for example in examples]),
        )

    def rows(self, rows: Tensor) -> "Batch":
        """These utterances (N,), in their order, and the pairs among them."""
        places = torch.full_like(self.lengths, -1).index_copy_(0, rows, torch.arange(len(rows), device=rows.device))
        parts: dict[str, Any] = {
            name: [value[row] for row in rows.tolist()] if isinstance(value, list) else value[rows]
            for name, value in vars(self).items()
            if value is not None and name != "pairs"
        }
        parts["tokens"] = parts["tokens"][:, : int(parts["token_lengths"].max())]
        return replace(self, **parts, pairs=places[self.pairs][(places[self.pairs] >= 0).all(dim=1)])

    @property
    def token_count(self) -> int:
        """An empty transcript counts as one, or a batch of them would have nothing to divide by."""
        return int(self.token_lengths.clamp(min=1).sum())

    def to(self, device: torch.device) -> "Batch":
        moved: dict[str, Any] = {name: v.to(device) for name, v in vars(self).items() if isinstance(v, Tensor)}
        return replace(self, **moved)
