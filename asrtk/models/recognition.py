"""What all recognisers' networks share."""

import torch
from torch import Tensor, nn

from asrtk.lm.fusion import Fusion
from asrtk.models.sizes import Sizes
from asrtk.nn.encoder import Encoder
from asrtk.search.scorer import SearchConfig, SearchResult


class RecognitionNetwork(nn.Module):
    token_ms: Tensor
    has_internal_lm = False

    def __init__(self, encoder: Encoder, sizes: Sizes) -> None:
        super().__init__()
        self.encoder = encoder
        # Each token's mean length in training. An emission tells only when a token starts.
        self.register_buffer("token_ms", torch.zeros(sizes.tokens))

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
