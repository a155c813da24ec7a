"""The CTC model: an encoder and one output layer."""

from dataclasses import dataclass

from torch import Tensor, nn

from asrtk.config import choice
from asrtk.lm.fusion import Fusion
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.nn.encoder import EncoderConfig
from asrtk.nn.encoders import ENCODERS
from asrtk.search.ctc import ctc_search
from asrtk.search.scorer import SearchConfig, SearchResult


@dataclass(frozen=True)
class CtcConfig:
    encoder: EncoderConfig = choice(ENCODERS)

    def build(self, sizes: Sizes) -> "Ctc":
        return Ctc(self, sizes)


class Ctc(RecognitionNetwork):
    def __init__(self, config: CtcConfig, sizes: Sizes) -> None:
        super().__init__(config.encoder.build(sizes.features), sizes)
        self.output = nn.Linear(self.encoder.output_dim, sizes.tokens)

    def project(self, hidden: Tensor) -> Tensor:
        """(B, T', H) -> log probabilities (B, T', V)"""
        return self.output(hidden).float().log_softmax(dim=2)

    def ctc_log_probs(self, hidden: Tensor) -> Tensor:
        return self.project(hidden)

    def search(
        self, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
    ) -> list[list[SearchResult]]:
        return ctc_search(encoded.numpy(force=True), lengths.numpy(force=True), config, fusion)
