"""A trained recogniser as the `Backend` of inference."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from asrtk.errors import UserError, require
from asrtk.features.grouping import bucket
from asrtk.lm.fusion import Fusion
from asrtk.models.cif import CifModel
from asrtk.models.directory import Model
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.transducer import Transducer
from asrtk.nn.encoder import MAX_CHUNK, State
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.padding import pad
from asrtk.nn.threads import map_on_threads, usable_threads
from asrtk.search.live import LiveSearch
from asrtk.search.scorer import EncoderOutput, SearchConfig, SearchResult

_ENCODER_SECONDS = 60  # for all the threads. An encoder only needs more memory for a larger batch.
_LEAST_ENCODER_SECONDS = 15  # for one thread


class TorchBackend:
    detector_file: Path | None = None

    def __init__(self, model: Model, threads: int = 0) -> None:
        if not isinstance(model.network, RecognitionNetwork):
            raise UserError("This model is no recogniser.", "Name one such as exp/rnnt/model.")
        if threads:
            torch.set_num_threads(threads)
        self.settings = model.settings
        self.network = model.network
        self.device = model.network.token_ms.device
        self.threads = usable_threads(self.device)
        self.front_end = model.front_end
        self.tokenizer = model.tokenizer
        self.extractor = model.front_end.extractor(str(self.device))
        self.frame_ms: float = model.frame_ms
        self.token_ms: list[float] = self.network.token_ms.tolist()
        self.utterance_seconds = model.settings.utterance_seconds
        self.suits_speech_detector = model.settings.suits_speech_detector
        self.chunk = self.network.encoder.chunk
        self.look_ahead = self.network.encoder.look_ahead
        self.streams = bool(self.chunk) and isinstance(self.network, Transducer | CifModel)

    def use_chunk(self, rows: int) -> None:
        limits = f"{self.frame_ms:g} to {MAX_CHUNK * self.frame_ms:g}"
        require(1 <= rows <= MAX_CHUNK, f"chunk_ms must be from {limits} for this model.")
        self.chunk = self.network.encoder.chunk = rows

    def encode(self, utterances: Sequence[np.ndarray], config: SearchConfig) -> list[EncoderOutput]:
        seconds = {row: self.front_end.features.seconds(len(frames)) for row, frames in enumerate(utterances)}
        groups = bucket(seconds, max(_ENCODER_SECONDS / self.threads, _LEAST_ENCODER_SECONDS))
        batches = [[utterances[row] for row in rows] for rows in groups]
        outputs: dict[int, EncoderOutput] = {}
        for rows, encoded in zip(groups, map_on_threads(self._encode_batch, batches, self.threads), strict=True):
            outputs.update(zip(rows, encoded, strict=True))
        return [outputs[row] for row in range(len(utterances))]

    @torch.inference_mode()
    def _encode_batch(self, utterances: Sequence[np.ndarray]) -> list[EncoderOutput]:
        """It stays in float32, as bfloat16's rounding would let an utterance's text depend on its batch."""
        feats, lengths = pad([self.front_end(frames) for frames in utterances])
        with using(fastest_path(self.device, float32_only=True), self.device):
            hidden, lengths = self.network.encoder(feats.to(self.device), lengths.to(self.device))
            projected = self.network.project(hidden).numpy(force=True)
            ctc = self.network.ctc_log_probs(hidden)
        steps = self.network.ctc_steps
        scores = None if ctc is None else ctc.numpy(force=True)
        return [
            EncoderOutput(projected[row, :length], None if scores is None else scores[row, : steps * length])
            for row, length in enumerate(lengths.tolist())
        ]

    @torch.inference_mode()
    def search(
        self, encoded: Sequence[EncoderOutput], config: SearchConfig, fusion: Fusion | None
    ) -> list[list[SearchResult]]:
        frames, lengths = pad([output.frames for output in encoded])
        return self.network.search(frames.to(self.device), lengths.to(self.device), config, fusion)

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
