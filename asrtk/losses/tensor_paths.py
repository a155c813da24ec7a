"""The sum over a `Lattice`'s paths in tensor operations, for devices on which the compiled loop cannot run."""

import numpy as np
import torch
from torch import Tensor

from asrtk.losses.lattice import Lattice

_NEVER = -1e9  # finite, so that no gradient is NaN


def forward_backward_on_device(arcs: Tensor, lattice: Lattice) -> tuple[Tensor, Tensor]:
    """As `forward_backward`: each utterance's log probability (B,), and each arc's posterior (N, 2), in float64."""
    with torch.enable_grad():
        arcs = arcs.detach().double().clamp(min=_NEVER).requires_grad_()
        totals = _totals(arcs, lattice)
        return totals.detach(), torch.autograd.grad(totals.sum(), arcs)[0]


def _totals(arcs: Tensor, lattice: Lattice) -> Tensor:
    """A step for each label position. Within a column, the ways down are one cumulative sum."""
    starts, ends = lattice.column_starts[:-1], lattice.column_starts[1:]
    row = np.arange(len(arcs)) - starts.repeat(ends - starts)
    shape = (int(lattice.position.max()) + 1, len(lattice.utterance_starts) - 1, int(row.max()) + 1)
    firsts = np.zeros(shape[:2], dtype=np.int64)
    firsts[lattice.position[starts], lattice.utterance[starts]] = lattice.frame[starts]
    finals = lattice.column_starts[lattice.utterance_starts[1:]] - 1
    cells = tuple(torch.from_numpy(index).to(arcs.device) for index in (lattice.position, lattice.utterance, row))
    last = torch.from_numpy(finals).to(arcs.device)
    shifts = torch.from_numpy(np.diff(firsts, axis=0, append=0).clip(0)).to(arcs.device)

    blanks = arcs.new_zeros(shape).index_put(cells, arcs[:, 0])
    labels = arcs.new_full((*shape[:2], shape[2] + 1), _NEVER).index_put(cells, arcs[:, 1])
    rows = torch.arange(shape[2], device=arcs.device)
    entering, reached = arcs.new_zeros(shape[1:]).masked_fill(rows > 0, _NEVER), []
    for descent, label, shift in zip((blanks.cumsum(dim=2) - blanks).unbind(), labels.unbind(), shifts, strict=True):
        reached.append(descent + (entering - descent).logcumsumexp(dim=1))
        leaving = torch.nn.functional.pad(reached[-1], (0, 1)) + label
        entering = leaving.gather(1, (rows + shift[:, None]).clamp(max=shape[2]))
    return torch.stack(reached)[tuple(index[last] for index in cells)] + arcs[last, 0]
