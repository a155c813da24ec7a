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
    ctc_steps = 1  # of an auxiliary CTC layer, for each output frame
    window = 0  # the most input frames that its exported graph takes at once; 0 if any number

    @property
    def last_chunk(self) -> int:
        """That of the last `forward`, as training may draw another for each batch."""
        return self.chunk

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', output_dim), (B,). No utterance's result depends on the padding."""
        raise NotImplementedError

    def by_head(self, feats: Tensor, lengths: Tensor) -> tuple[list[Tensor], Tensor]:
        """Return the outputs whose mean is that of `forward`. Training gives each a loss of its own."""
        hidden, lengths = self(feats, lengths)
        return [hidden], lengths

    def initial_state(self, count: int) -> State:
        raise NotImplementedError

    def forward_chunk(self, feats: Tensor, lengths: Tensor, state: State) -> tuple[Tensor, State]:
        """(B, chunk + look_ahead, D), the frames that each has (B,) -> (B, chunk, output_dim), and the new state."""
        raise NotImplementedError

    def begin_training(self) -> None:
        """Add the weights that exist only in training, such as adapters."""

    def end_training(self) -> None:
        """Merge those into the weights that stay."""

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        """Parameters that start from trained values, and the peak rate that each takes in place of the trainer's."""
        return {}

    def pretrained_parameters(self) -> list[nn.Parameter]:
        """Those of the pretrained layers and their adapters, which wait while a new head learns."""
        return [*self.own_learning_rates()]


class MaskableEncoder(Encoder):
    """Pretraining masks what passes from `embed` to `contextualise`."""

    @property
    def embedded_dim(self) -> int:
        return self.output_dim

    def embed(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', embedded_dim), (B,)"""
        raise NotImplementedError

    def contextualise(self, x: Tensor, lengths: Tensor) -> Tensor:
        """(B, T', embedded_dim), (B,) -> (B, T', output_dim)"""
        raise NotImplementedError

    def forward(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        x, lengths = self.embed(feats, lengths)
        return self.contextualise(x, lengths), lengths


class EncoderConfig(Protocol):
    def build(self, input_dim: int) -> Encoder: ...
