"""The one encoder interface."""

from typing import Protocol

from torch import Tensor, nn

MAX_CHUNK = 1000  # frames

State = list[Tensor]  # of streams, which are the rows of each tensor


class Encoder(nn.Module):
    output_dim: int
    subsampling = 1  # input frames for each output frame
    chunk = 0  # the frames that `forward_chunk` gives; 0 if it cannot stream
    look_ahead = 0  # those that it needs after them

    @property
    def last_chunk(self) -> int:
        """That of the last `forward`, as training may draw another for each batch."""
        return self.chunk

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', output_dim), (B,). No utterance's result depends on the padding."""
        raise NotImplementedError

    def initial_state(self, count: int) -> State:
        raise NotImplementedError

    def forward_chunk(self, feats: Tensor, lengths: Tensor, state: State) -> tuple[Tensor, State]:
        """(B, chunk + look_ahead, D), the frames that each has (B,) -> (B, chunk, output_dim), and the new state."""
        raise NotImplementedError

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        """Parameters that start from trained values, and the peak rate that each takes in place of the trainer's."""
        return {}


class MaskableEncoder(Encoder):
    """Pretraining masks what passes from `embed` to `contextualise`."""

    def embed(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', output_dim), (B,)"""
        raise NotImplementedError

    def contextualise(self, x: Tensor, lengths: Tensor) -> Tensor:
        """(B, T', output_dim), (B,) -> (B, T', output_dim)"""
        raise NotImplementedError

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        x, lengths = self.embed(feats, lengths)
        return self.contextualise(x, lengths), lengths


class EncoderConfig(Protocol):
    def build(self, input_dim: int) -> Encoder: ...
