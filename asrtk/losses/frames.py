"""Losses on a distribution for each frame: CTC, and cross-entropy against the forced alignment."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.alignment.spans import frame_labels
from asrtk.losses.lattice import aligned_frames
from asrtk.text.tokens import BLANK

_IGNORED = -100


def ctc_loss(log_probs: Tensor, lengths: Tensor, tokens: Tensor, token_lengths: Tensor) -> Tensor:
    """(B, T, V), (B,), (B, U), (B,) -> each utterance's -ln P, (B,). One with too few frames gets 0."""
    return nn.functional.ctc_loss(
        log_probs.transpose(0, 1), tokens, lengths, token_lengths, BLANK, reduction="none", zero_infinity=True
    )


def frame_loss(
    log_probs: Tensor, lengths: Tensor, tokens: Tensor, spans_ms: Sequence[np.ndarray | None], frame_ms: float
) -> Tensor:
    """(B, T, V), (B,), (B, U) and spans (U, 2) each -> the sum of -ln p(token) over each one's frames, (B,)."""
    labels = np.full(log_probs.shape[:2], _IGNORED)
    for row, length, padded, spans in zip(labels, lengths.tolist(), tokens.tolist(), spans_ms, strict=True):
        if spans is not None:
            row[:length] = frame_labels(padded[: len(spans)], aligned_frames(spans, frame_ms), length)
    targets = torch.from_numpy(labels).to(log_probs.device)
    return nn.functional.nll_loss(log_probs.mT, targets, ignore_index=_IGNORED, reduction="none").sum(dim=1)
