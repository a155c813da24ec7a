"""A trained recogniser as the `Backend` of inference."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from asrtk.errors import UserError, require
from asrtk.features.extractor import extractor_of
from asrtk.features.grouping import bucket
from asrtk.lm.fusion import Fusion
from asrtk.models.cif import CifModel
from asrtk.models.directory import Model
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.transducer import Transducer
from asrtk.nn.encoder import MAX_CHUNK, State
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.padding import pad
from asrtk.search.live import LiveSearch
from asrtk.search.scorer import SearchConfig, SearchResult

_ENCODER_SECONDS = 60  # an encoder only needs more memory for a larger batch


class TorchBackend:
    detector_file: Path | None = None

    def __init__(self, model: Model, threads: int = 0) -> None:
        if not isinstance(model.network, RecognitionNetwork):
            raise UserError("This model is no recogniser.", "Name one such as exp/rnnt/model.")
        if threads:
            torch.set_num_threads(threads)
        self.settings, self.network, self.device = model.settings, model.network, model.network.token_ms.device
        self.front_end, self.tokenizer, config = model.front_end, model.tokenizer, model.front_end.config
        self.extractor = extractor_of(config.features, model.front_end.weights, str(self.device), config.running_level)
        self.frame_ms: float = model.frame_ms
        self.token_ms: list[float] = self.network.token_ms.tolist()
        self.utterance_seconds = model.settings.utterance_seconds
        self.suits_speech_detector = model.settings.suits_speech_detector
        self.chunk, self.look_ahead = self.network.encoder.chunk, self.network.encoder.look_ahead
        self.streams = bool(self.chunk) and isinstance(self.network, Transducer | CifModel)

    def use_chunk(self, rows: int) -> None:
        limits = f"{self.frame_ms:g} to {MAX_CHUNK * self.frame_ms:g}"
        require(1 <= rows <= MAX_CHUNK, f"chunk_ms must be from {limits} for this model.")
        self.chunk = self.network.encoder.chunk = rows

    @torch.inference_mode()
    def search(
        self, utterances: Sequence[np.ndarray], config: SearchConfig, fusion: Fusion | None
    ) -> list[list[SearchResult]]:
        return self.network.search(*self.encode(utterances), config, fusion)

    @torch.inference_mode()
    def encode(self, utterances: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
        """Raw features, (T, D) each -> what the network's search reads, (B, T', J) and (B,).

        It stays in float32, as bfloat16's rounding would let an utterance's text depend on its batch.
        """
        seconds = {row: self.front_end.config.features.seconds(len(raw)) for row, raw in enumerate(utterances)}
        outputs: dict[int, Tensor] = {}
        for rows in bucket(seconds, _ENCODER_SECONDS):
            feats, lengths = pad([self.front_end(utterances[row]) for row in rows])
            with using(fastest_path(self.device, float32_only=True), self.device):
                encoded, lengths = self.network.encode(feats.to(self.device), lengths.to(self.device))
            outputs |= {row: one[:length] for row, one, length in zip(rows, encoded, lengths.tolist(), strict=True)}
        ordered = [outputs[row] for row in range(len(utterances))]
        padded = torch.nn.utils.rnn.pad_sequence(ordered, batch_first=True)
        return padded, torch.tensor([len(output) for output in ordered], device=self.device)

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        return self.network.live_search(config, fusion)

    @torch.inference_mode()
    def initial_state(self) -> State:
        return self.network.initial_state(1)

    @torch.inference_mode()
    def forward_chunks(
        self, chunks: Sequence[np.ndarray], states: Sequence[State], config: SearchConfig
    ) -> tuple[Sequence[Any], list[State]]:
        feats, lengths = pad(chunks)
        feats = torch.nn.functional.pad(feats, (0, 0, 0, self.chunk + self.look_ahead - feats.shape[1]))
        state = [torch.cat(parts) for parts in zip(*states, strict=True)]
        outputs, state = self.network.forward_chunk(feats.to(self.device), lengths.to(self.device), state, config)
        return outputs, [[part[row : row + 1] for part in state] for row in range(len(chunks))]
