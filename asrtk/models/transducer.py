"""The RNN-T: an encoder, a predictor and a joint network."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.config import choice
from asrtk.errors import require
from asrtk.lm.fusion import Fusion
from asrtk.losses.lattice import Lattice
from asrtk.losses.transducer import cell_indices
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.nn.encoder import EncoderConfig
from asrtk.nn.encoders import ENCODERS
from asrtk.nn.predictors import PREDICTORS, LstmConfig, StatelessConfig, StatelessPredictor
from asrtk.search.beam import ScorerStates, States, beam_search
from asrtk.search.context_table import MAX_CONTEXTS, ContextTable
from asrtk.search.greedy import greedy_search
from asrtk.search.live import LiveSearch, LiveTransducerBeam, LiveTransducerGreedy
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.text.tokens import BLANK


@dataclass(frozen=True)
class TransducerConfig:
    encoder: EncoderConfig = choice(ENCODERS)
    predictor: StatelessConfig | LstmConfig = choice(PREDICTORS)
    joint_dim: int = 192

    def __post_init__(self) -> None:
        require(self.joint_dim > 0, "joint_dim must be above zero.")

    def build(self, sizes: Sizes) -> "Transducer":
        return Transducer(self, sizes)


class Joint(nn.Module):
    """One hidden layer over an encoder frame and a predictor output. Each side is projected once, not once a cell."""

    def __init__(self, encoder_dim: int, predictor_dim: int, dim: int, vocab_size: int) -> None:
        super().__init__()
        self.from_encoder = nn.Linear(encoder_dim, dim)
        self.from_predictor = nn.Linear(predictor_dim, dim, bias=False)
        self.output = nn.Linear(dim, vocab_size)

    def forward(self, encoded: Tensor, predicted: Tensor) -> Tensor:
        """Projected sides (..., J) that broadcast -> logits (..., V)"""
        return self.output((encoded + predicted).tanh_())

    def on_lattice(self, encoded: Tensor, predicted: Tensor, lattice: Lattice) -> Tensor:
        """Projected sides (B, T, J) and (B, U + 1, J) -> the cells' log probabilities (N, V)"""
        utterance, frame, position = cell_indices(lattice, encoded.device)
        frames = encoded.flatten(0, 1).index_select(0, utterance * encoded.shape[1] + frame)
        contexts = predicted.flatten(0, 1).index_select(0, utterance * predicted.shape[1] + position)
        return self(frames, contexts).float().log_softmax(dim=1)


class Transducer(RecognitionNetwork):
    """It is its own `Scorer`: a state is the projected output of the predictor, then the predictor's memory."""

    has_internal_lm = True

    def __init__(self, config: TransducerConfig, sizes: Sizes) -> None:
        super().__init__(config.encoder.build(sizes.features), sizes)
        self.joint_dim = config.joint_dim
        self.predictor = config.predictor.build(sizes.tokens)
        self.joint = Joint(self.encoder.output_dim, self.predictor.output_dim, config.joint_dim, sizes.tokens)

    def project(self, hidden: Tensor) -> Tensor:
        return self.joint.from_encoder(hidden).float()

    def predict(self, labels: Tensor) -> Tensor:
        """(B, U) -> (B, U + 1, J)"""
        return self.joint.from_predictor(self.predictor(labels)).float()

    def search(
        self, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
    ) -> list[list[SearchResult]]:
        if config.method == "greedy":
            return [[result] for result in greedy_search(self, encoded, lengths, config)]
        return beam_search(self._states(encoded), lengths, config, fusion)

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        if config.method == "greedy":
            return LiveTransducerGreedy(self, config)
        return LiveTransducerBeam(self._states, config, fusion)

    @torch.no_grad()
    def _states(self, encoded: Tensor) -> States:
        output, context = self.joint.output, self.predictor.memory_dim
        is_small = isinstance(self.predictor, StatelessPredictor) and output.out_features**context <= MAX_CONTEXTS
        if not (is_small and encoded.is_cpu):
            return ScorerStates(self, encoded)
        contexts = torch.cartesian_prod(*[torch.arange(output.out_features)] * context).view(-1, context)
        predicted = self.joint.from_predictor(self.predictor.step(contexts[:, -1], contexts.roll(1, dims=1))[0])
        tables = (predicted, self.internal_log_probs(predicted), output.weight, output.bias)
        return ContextTable(encoded, *(table.detach().float().numpy() for table in tables))

    def initial_states(self, count: int) -> Tensor:
        empty = self.token_ms.new_zeros(count, self.joint_dim + self.predictor.memory_dim)
        return self.advance(empty, torch.full((count,), BLANK, device=empty.device))

    def advance(self, states: Tensor, tokens: Tensor) -> Tensor:
        output, memory = self.predictor.step(tokens, states[:, self.joint_dim :])
        return torch.cat([self.joint.from_predictor(output), memory], dim=1)

    def log_probs(self, frames: Tensor, states: Tensor) -> Tensor:
        return self.joint(frames, states[:, : self.joint_dim]).float().log_softmax(dim=1)

    def internal_log_probs(self, states: Tensor) -> Tensor:
        """With an encoder output of zeros (Meng and others, 2021)."""
        return self.joint(self.joint.from_encoder.bias, states[:, : self.joint_dim])[:, 1:].log_softmax(dim=1)
