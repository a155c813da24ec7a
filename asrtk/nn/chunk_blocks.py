"""Residual blocks that see a chunk's own frames and those before it, and none after it.

Each takes any number of whole chunks with the state before them, so training and streaming run the same code.
"""

import torch
from torch import Tensor, nn

from asrtk.nn.attention import attend, distance_bias
from asrtk.nn.convolution import DepthwiseConv
from asrtk.nn.recurrent import Lstm


class Block(nn.Module):
    state_shape: tuple[int, ...] = (0,)  # of one utterance's state, which starts as zeros

    def forward(self, x: Tensor, mask: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Chunks (B, N, C, D), false at the padding (B, N, C), and the state -> what to add to them, the new state."""
        raise NotImplementedError


def _with_history(x: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
    """(B, N, C, D), (B, H, D) -> each chunk after the H frames before it (B, N, H + C, D), and the last H frames."""
    frames, size = torch.cat([past, x.flatten(1, 2).float()], dim=1), past.shape[1]
    if x.shape[1] == 1:  # as in a stream; ONNX cannot unfold
        return frames[:, None], frames[:, frames.shape[1] - size :]
    return frames.unfold(1, size + x.shape[2], x.shape[2]).mT, frames[:, frames.shape[1] - size :]


class FeedForward(Block):
    def __init__(self, dim: int, inner: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.LayerNorm(dim), nn.Linear(dim, inner), nn.ReLU(), nn.Linear(inner, dim))

    def forward(self, x: Tensor, mask: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return self.layers(x), state


class Memory(FeedForward):
    """A DFSMN layer (Zhang and others, 2018): a feed-forward projection, plus a learnt filter over its neighbours."""

    def __init__(self, dim: int, inner: int, reach: int) -> None:
        super().__init__(dim, inner)
        self.filter, self.state_shape = DepthwiseConv(dim, 2 * reach + 1), (reach, dim)

    def forward(self, x: Tensor, mask: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        projected = self.layers(x) * mask[..., None]
        windows, state = _with_history(projected, state)
        padded = nn.functional.pad(windows, (0, 0, 0, state.shape[1]))
        return projected + self.filter(padded.flatten(0, 1)).view(x.shape), state


class Attention(Block):
    def __init__(self, dim: int, heads: int, history: int) -> None:
        super().__init__()
        self.heads, self.state_shape = heads, (history, 2 * dim + 1)  # keys, values, and whether there was a frame
        self.norm = nn.LayerNorm(dim)
        self.query, self.keys_values, self.output = (nn.Linear(dim, n * dim) for n in (1, 2, 1))

    def forward(self, x: Tensor, mask: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        normed = self.norm(x)
        windows, state = _with_history(torch.cat([self.keys_values(normed).float(), mask[..., None]], dim=3), state)
        windows, times = windows.flatten(0, 1), torch.arange(-state.shape[1], x.shape[2], device=x.device)
        bias = distance_bias((times - times[state.shape[1] :, None])[None], windows[:, None, :, -1] > 0, self.heads)
        return self.output(attend(self.query(normed).flatten(0, 1), windows[..., :-1], bias)).view(x.shape), state


class Blstm(Block):
    """One LSTM runs forwards through all the chunks, and another backwards through each."""

    def __init__(self, dim: int) -> None:
        super().__init__()
        self.norm, self.state_shape = nn.LayerNorm(dim), (2, dim // 2)
        self.forwards, self.backwards = (Lstm(dim, dim // 2, batch_first=True) for _ in range(2))

    def forward(self, x: Tensor, mask: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        normed, (hidden, cell) = self.norm(x), state.transpose(0, 1)[:, None].contiguous()
        ahead, memory = self.forwards(normed.flatten(1, 2), (hidden, cell))
        # Each chunk's frames in reverse, with its padding last.
        lengths, times = mask.sum(dim=2).view(-1, 1), torch.arange(x.shape[2], device=x.device)
        firsts = torch.arange(len(lengths), device=x.device)[:, None] * x.shape[2]
        mirror = (torch.where(times < lengths, lengths - 1 - times, times) + firsts).flatten()
        behind = self.backwards(normed.flatten(0, 2).index_select(0, mirror).unflatten(0, (len(lengths), -1)))[0]
        both = torch.cat([ahead.flatten(0, 1), behind.flatten(0, 1).index_select(0, mirror)], dim=1)
        return both.view(x.shape), torch.cat(memory).transpose(0, 1).float()
