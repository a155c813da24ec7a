"""Span masking, and picking a target out of distractors."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from asrtk.nn.padding import length_mask


def span_mask(lengths: Tensor, size: int, start_share: float, span: int) -> Tensor:
    """(B,) -> (B, size). `start_share` of each utterance's steps, and at least one, start a span. Spans may overlap."""
    is_frame = length_mask(lengths, size)
    counts = (start_share * lengths + torch.rand(len(lengths), device=lengths.device)).floor().clamp(min=1)
    ranks = torch.rand(is_frame.shape, device=lengths.device).masked_fill(~is_frame, 2).argsort(dim=1).argsort(dim=1)
    starts = nn.functional.pad((ranks < counts[:, None]).float(), (span - 1, 0))
    return (starts.unfold(1, span, 1).amax(dim=2) > 0) & is_frame


class Distractors(NamedTuple):
    rows: Tensor  # (N',) those that have any
    others: Tensor  # (N', K)


def draw_distractors(counts: Tensor, number: int, is_within: bool) -> Distractors:
    """For rows that are `counts` (B,) of each utterance in turn: other rows of its own utterance, or else of others."""
    own, first = counts.repeat_interleave(counts), (counts.cumsum(dim=0) - counts).repeat_interleave(counts)
    choices = own - 1 if is_within else len(own) - own
    rows = choices.nonzero()[:, 0]
    own, first, choices = own[rows, None], first[rows, None], choices[rows, None]
    drawn = torch.randint(2**40, (len(rows), number), device=counts.device) % choices
    if is_within:
        return Distractors(rows, first + drawn + (first + drawn >= rows[:, None]))
    return Distractors(rows, drawn + own * (drawn >= first))


def contrastive_loss(
    queries: Tensor, targets: Tensor, distractors: Distractors, temperature: float
) -> tuple[Tensor, Tensor]:
    """Each query (N, D) must pick its own target (N, D) by cosine. Gives the losses (N',), and which did (N',)."""
    rows, others = distractors
    with torch.autocast(queries.device.type, enabled=False):
        cosines = nn.functional.normalize(queries[rows].float()) @ nn.functional.normalize(targets.float()).T
    scores = cosines.gather(1, torch.cat([rows[:, None], others], dim=1)) / temperature
    return -scores.log_softmax(dim=1)[:, 0], scores[:, 0] > scores[:, 1:].amax(dim=1)
