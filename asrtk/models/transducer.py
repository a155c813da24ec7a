"""The RNN-T: an encoder, a predictor and a joint network."""

from dataclasses import dataclass

import numpy as np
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
from asrtk.search.beam import transducer_search
from asrtk.search.live import LiveSearch, live_transducer_search
from asrtk.search.scorer import SearchConfig, SearchResult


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
        return transducer_search(_Scorer(self), encoded.numpy(force=True), lengths.numpy(force=True), config, fusion)

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        return live_transducer_search(_Scorer(self), config, fusion)

    def step(self, tokens: Tensor, memory: Tensor) -> Tensor:
        """As `Scorer.step`."""
        output, memory = self.predictor.step(tokens, memory)
        return torch.cat([self.joint.from_predictor(output).float(), memory.float()], dim=1)


class _Scorer:
    def __init__(self, network: Transducer) -> None:
        self._network, self._device, joint = network, network.token_ms.device, network.joint
        self.tokens, self.joint_dim = joint.output.out_features, network.joint_dim
        self.memory_dim = network.predictor.memory_dim
        self.context = self.memory_dim if isinstance(network.predictor, StatelessPredictor) else 0
        arrays = (joint.from_encoder.bias, joint.output.weight.T.contiguous(), joint.output.bias)
        self.silence, self._weight, self._bias = (array.numpy(force=True) for array in arrays)

    @torch.no_grad()
    def step(self, tokens: np.ndarray, memory: np.ndarray) -> np.ndarray:
        return self._network.step(*map(self._tensor, (tokens, memory))).numpy(force=True)

    def logits(self, frames: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """On a CPU, torch's overhead would outweigh so small a product."""
        if self._device.type == "cpu":
            return np.tanh(frames + predicted) @ self._weight + self._bias
        with torch.no_grad():
            return self._network.joint(*map(self._tensor, (frames, predicted))).float().numpy(force=True)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._device)
