"""The attention encoder-decoder. Blank's id starts a sentence and ends it."""

from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.config import choice
from asrtk.lm.fusion import Fusion
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.nn.decoder import Decoder, DecoderConfig, Memory
from asrtk.nn.encoder import EncoderConfig
from asrtk.nn.encoders import ENCODERS
from asrtk.search.attention import attention_search
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.text.tokens import BLANK

_START_SHARE = 0.2  # of a label's attention, which lies before its start


@dataclass(frozen=True)
class AttentionConfig:
    encoder: EncoderConfig = choice(ENCODERS)
    decoder: DecoderConfig = field(default_factory=DecoderConfig)
    joint_ctc: bool = True  # a CTC layer too, for training and for search
    tied: bool = False  # the output layer shares the embedding's weights

    def build(self, sizes: Sizes) -> "AttentionModel":
        return AttentionModel(self, sizes)


class AttentionModel(RecognitionNetwork):
    def __init__(self, config: AttentionConfig, sizes: Sizes) -> None:
        super().__init__(config.encoder.build(sizes.features), sizes)
        dim = config.decoder.dim
        self.from_encoder = nn.Linear(self.encoder.output_dim, dim)
        self.embedding = nn.Embedding(sizes.tokens, dim)
        self.decoder = Decoder(config.decoder)
        self.output = nn.Linear(dim, sizes.tokens)
        self._input_scale = dim**0.5 if config.tied else 1.0
        if config.tied:
            nn.init.normal_(self.embedding.weight, std=dim**-0.5)
            self.output.weight = self.embedding.weight
        self.ctc = nn.Linear(dim, sizes.tokens) if config.joint_ctc else None

    def project(self, hidden: Tensor) -> Tensor:
        return self.from_encoder(hidden).float()

    def ctc_log_probs(self, hidden: Tensor) -> Tensor | None:
        return None if self.ctc is None else self.ctc(self.project(hidden)).float().log_softmax(dim=2)

    def embed(self, labels: Tensor) -> Tensor:
        """(B, U) -> (B, U, J)"""
        return self.embedding(labels) * self._input_scale

    def teacher_forced(self, encoded: Tensor, lengths: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """(B, T, J), (B,), (B, U) -> log probabilities (B, U + 1, V), and attention (B, layers, U + 1, T)."""
        inputs = self.embed(nn.functional.pad(labels, (1, 0), value=BLANK))
        outputs, attention, _ = self.decoder(inputs, self.decoder.remember(encoded, lengths))
        return self.output(outputs).float().log_softmax(dim=2), attention

    @torch.no_grad()
    def search(
        self, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
    ) -> list[list[SearchResult]]:
        ctc = None
        if self.ctc is not None and config.ctc_weight:
            ctc = self.ctc(encoded).double().log_softmax(dim=2).cpu().numpy()
        steps = _Steps(self, self.decoder.remember(encoded, lengths))
        return attention_search(steps, lengths.cpu().numpy(), ctc, config, fusion)


class _Steps:
    def __init__(self, network: AttentionModel, memory: Memory) -> None:
        self._network = network
        self._memory = memory
        self._past: Tensor | None = None

    def step(self, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs = self._network.embed(self._tensor(tokens).view(-1, 1))
        outputs, attention, self._past = self._network.decoder(inputs, self._memory, self._past)
        log_probs = self._network.output(outputs).float().log_softmax(dim=2).view(*tokens.shape, -1)
        starts = (attention[:, -1].cumsum(dim=2) < _START_SHARE).sum(dim=2).view(tokens.shape)
        return log_probs.cpu().numpy(), starts.cpu().numpy()

    def keep(self, utterances: np.ndarray, parents: np.ndarray) -> None:
        assert self._past is not None
        self._past = self._past[self._tensor(utterances[:, None] * parents.shape[1] + parents).flatten()]
        if len(utterances) < len(self._memory.bias):
            self._memory = self._memory.of(self._tensor(utterances))

    def _tensor(self, numbers: np.ndarray) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(numbers)).to(self._memory.bias.device)
