"""The minimum word error rate loss (Prabhavalkar and others, 2018), for a decoder that labels positions apart."""

import torch
from torch import Tensor


def sample_candidates(log_probs: Tensor, count: int) -> Tensor:
    """(B, U, V) -> (B, count, U): the likeliest tokens, and draws."""
    scores = log_probs.detach()
    totals = scores.softmax(dim=2).cumsum(dim=2)
    drawn = torch.searchsorted(totals, torch.rand(*scores.shape[:2], count - 1, device=scores.device))
    return torch.cat([scores.argmax(dim=2, keepdim=True), drawn.clamp(max=scores.shape[2] - 1)], dim=2).mT


def mwer_loss(log_probs: Tensor, is_scored: Tensor, candidates: Tensor, errors: Tensor) -> Tensor:
    """(B, U, V), (B, U), (B, N, U) and their word errors (B, N) -> the expected errors less their mean, (B,)."""
    scores = (log_probs.gather(2, candidates.mT) * is_scored[..., None]).sum(dim=1)
    return (scores.softmax(dim=1) * (errors - errors.mean(dim=1, keepdim=True))).sum(dim=1)
