"""What all recognisers' networks share."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from asrtk.errors import cannot_stream
from asrtk.lm.fusion import Fusion
from asrtk.models.sizes import Sizes
from asrtk.nn.ctc_layer import CtcLayer
from asrtk.nn.encoder import Encoder, State
from asrtk.search.live import LiveSearch
from asrtk.search.scorer import SearchConfig, SearchResult


class RecognitionNetwork(nn.Module):
    token_ms: Tensor
    has_internal_lm = False

    def __init__(self, encoder: Encoder, sizes: Sizes) -> None:
        super().__init__()
        self.encoder = encoder
        self.ctc_layer: CtcLayer | None = None
        # Each token's mean length in training. An emission tells only when a token starts.
        self.register_buffer("token_ms", torch.zeros(sizes.tokens))

    def add_ctc_layer(self) -> None:
        self.ctc_layer = CtcLayer(self.encoder.output_dim, len(self.token_ms), self.encoder.ctc_steps)

    @property
    def ctc_steps(self) -> int:
        """The distributions that `ctc_log_probs` gives for each frame."""
        return 1 if self.ctc_layer is None else self.ctc_layer.steps_per_frame

    def ctc_log_probs(self, hidden: Tensor) -> Tensor | None:
        """The encoder's output (B, T', H) -> (B, T' * ctc_steps, V), if the model has a CTC layer"""
        return None if self.ctc_layer is None else self.ctc_layer(hidden).float().log_softmax(dim=2)

    def project(self, hidden: Tensor) -> Tensor:
        """The encoder's output (B, T', H) -> what the loss and the search read, (B, T', J)"""
        raise NotImplementedError

    def encode(self, feats: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, D), (B,) -> (B, T', J), (B,)"""
        hidden, lengths = self.encoder(feats, lengths)
        return self.project(hidden), lengths

    def search(
        self, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
    ) -> list[list[SearchResult]]:
        """The output of `encode` -> each utterance's results, best first. Greedy search takes no fusion."""
        raise NotImplementedError

    def initial_state(self, count: int) -> State:
        return self.encoder.initial_state(count)

    def forward_chunk(
        self, feats: Tensor, lengths: Tensor, state: State, config: SearchConfig
    ) -> tuple[Sequence[Any], State]:
        """As the encoder's, but it gives what each stream's search takes. Only a last chunk has no frame after it."""
        hidden, state = self.encoder.forward_chunk(feats, lengths, state)
        projected = self.project(hidden).numpy(force=True)
        return [frames[:n] for frames, n in zip(projected, lengths.tolist(), strict=True)], state

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        raise cannot_stream()
