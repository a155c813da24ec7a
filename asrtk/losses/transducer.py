"""The RNN-T loss on any `Lattice`, and the alignment loss."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from asrtk.losses.forward_backward import forward_backward
from asrtk.losses.lattice import Lattice, full_windows
from asrtk.losses.tensor_paths import forward_backward_on_device

_NEGLIGIBLE_POSTERIOR = 1e-20  # smaller ones lead to subnormal gradients, on which CPUs are very slow


def cell_indices(lattice: Lattice, device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    """Each cell's utterance, frame and position, (N,) each."""
    utterance, frame, position = (
        torch.from_numpy(index).to(device) for index in (lattice.utterance, lattice.frame, lattice.position)
    )
    return utterance, frame, position


def arc_log_probs(log_probs: Tensor, lattice: Lattice, targets: Tensor, blank: int) -> Tensor:
    """Cells' distributions (N, V) and labels (B, U) -> the blank's and the next label's log probability, (N, 2)."""
    utterance, _, position = cell_indices(lattice, log_probs.device)
    label_counts = torch.from_numpy(np.diff(lattice.utterance_starts) - 1).to(log_probs.device)
    labels = torch.nn.functional.pad(targets.long(), (0, 1))[utterance, position]
    labels = labels.masked_fill(position == label_counts[utterance], blank)  # no path uses these, and padding may be -1
    return log_probs.gather(1, torch.stack([torch.full_like(labels, blank), labels], dim=1))


def with_bypasses(arcs: Tensor, speech: float, text: float) -> Tensor:
    """Let the arcs (N, 2) pass over what a transcript has wrong, at the price of these two small chances.

    A frame may hold a label that the text lacks, and a label of the text may go by where the model says blank.
    """
    blank, label = arcs.unbind(dim=1)
    if text:
        label = torch.logaddexp(label, blank + math.log(text))
    if speech:
        blank = (blank + math.log1p(-speech)).logaddexp(blank.new_tensor(math.log(speech)))
    return torch.stack([blank, label], dim=1)


def _on_cpu(arcs: Tensor, lattice: Lattice) -> tuple[Tensor, Tensor]:
    indices = lattice.utterance_starts, lattice.column_starts, lattice.frame
    totals, shares = forward_backward(arcs.detach().double().numpy(), *indices)
    return torch.from_numpy(totals), torch.from_numpy(shares)


class _PathSum(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, arcs: Tensor, lattice: Lattice) -> tuple[Tensor, Tensor]:
        totals, shares = _on_cpu(arcs, lattice) if arcs.is_cpu else forward_backward_on_device(arcs, lattice)
        posteriors = shares.masked_fill_(shares < _NEGLIGIBLE_POSTERIOR, 0).to(arcs)
        ctx.save_for_backward(posteriors, torch.from_numpy(lattice.utterance).to(arcs.device))
        ctx.mark_non_differentiable(posteriors)
        return -totals.to(arcs), posteriors

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor, _: Tensor) -> tuple[Tensor, None]:
        posteriors, utterance = ctx.saved_tensors
        return -posteriors * gradient[utterance, None], None


def lattice_loss(arcs: Tensor, lattice: Lattice) -> tuple[Tensor, Tensor]:
    """Arcs (N, 2) -> each utterance's -ln P(y|x) (B,), and the arcs' posteriors (N, 2), which carry no gradient."""
    return _PathSum.apply(arcs, lattice)


def alignment_loss(arcs: Tensor, is_aligned: Tensor) -> Tensor:
    """-(1 - p(blank)) ln p(label) of each cell (N,) whose frame is aligned to its next label, and 0 of the others."""
    blank, label = arcs.unbind(dim=1)
    # Detached, or predicting blank everywhere would bring the term to zero.
    return torch.where(is_aligned, blank.detach().expm1() * label, 0)


def rnnt_loss(
    logits: Tensor,
    targets: Tensor,
    logit_lengths: Tensor,
    target_lengths: Tensor,
    blank: int = -1,
    clamp: float = -1,
    reduction: str = "mean",
    fused_log_softmax: bool = True,
) -> Tensor:
    """The RNN-T loss of logits (B, T, U + 1, V) and labels (B, U), with the call and value of torchaudio's."""
    if reduction not in ("none", "mean", "sum"):
        raise ValueError(f"reduction must be 'none', 'mean' or 'sum', not {reduction!r}")
    frames, labels = logit_lengths.tolist(), target_lengths.tolist()
    _check_shapes(logits, targets, frames, labels, blank)
    lattice = Lattice.within([full_windows(u, t) for u, t in zip(labels, frames, strict=True)], frames)
    cells = cell_indices(lattice, logits.device)
    scores = logits[cells].to(torch.promote_types(logits.dtype, torch.float32))
    log_probs = scores.log_softmax(dim=1) if fused_log_softmax else scores
    losses, _ = lattice_loss(arc_log_probs(log_probs, lattice, targets, blank % logits.shape[3]), lattice)
    if clamp > 0 and losses.requires_grad:
        slopes = torch.autograd.grad(losses.sum(), scores, retain_graph=True)[0].clamp(-clamp, clamp)
        losses = losses.detach().index_add(0, cells[0], ((scores - scores.detach()) * slopes).sum(dim=1))
    return losses if reduction == "none" else losses.mean() if reduction == "mean" else losses.sum()


def _check_shapes(logits: Tensor, targets: Tensor, frames: list[int], labels: list[int], blank: int) -> None:
    if logits.dim() != 4 or targets.dim() != 2 or not len(logits) == len(targets) == len(frames) == len(labels) > 0:
        raise ValueError("expected logits (B, T, U + 1, V), targets (B, U) and two lengths (B,)")
    if not 0 < min(frames) <= max(frames) <= logits.shape[1]:
        raise ValueError(f"logit_lengths must be from 1 to {logits.shape[1]}")
    if not 0 <= min(labels) <= max(labels) <= (most := min(targets.shape[1], logits.shape[2] - 1)):
        raise ValueError(f"target_lengths must be from 0 to {most}")
    if not -logits.shape[3] <= blank < logits.shape[3]:
        raise ValueError(f"blank must be one of the {logits.shape[3]} classes")
