"""What a recogniser needs of a model, whether torch or onnxruntime runs it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from asrtk.export.settings import SETTINGS_FILE
from asrtk.features.extractor import Extractor
from asrtk.features.frontend import FrontEnd
from asrtk.lm.fusion import Fusion
from asrtk.search.live import LiveSearch
from asrtk.search.scorer import EncoderOutput, SearchConfig, SearchResult
from asrtk.search.stored import load_search_config
from asrtk.text.tokens import Tokenizer


class Backend(Protocol):
    front_end: FrontEnd
    tokenizer: Tokenizer
    extractor: Extractor
    threads: int  # that it may keep busy
    frame_ms: float  # between the frames that emissions count
    token_ms: list[float]  # each token's usual length
    utterance_seconds: float  # 19 in 20 of those in training were no longer
    suits_speech_detector: bool
    detector_file: Path | None  # the speech detector, if the model brings it along
    streams: bool  # whether its encoder and its search can both go chunk by chunk
    chunk: int  # in the front end's rows; 0 if its encoder cannot
    look_ahead: int

    def use_chunk(self, rows: int) -> None: ...

    def encode(self, utterances: Sequence[np.ndarray], config: SearchConfig) -> list[EncoderOutput]:
        """Run the front end and the trained encoder on the extractor's frames, (T, D) each."""

    def search(
        self, encoded: Sequence[EncoderOutput], config: SearchConfig, fusion: Fusion | None
    ) -> list[list[SearchResult]]:
        """Return each utterance's results, best first."""

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch: ...

    def initial_state(self) -> Any:
        """Return the encoder's initial state for one stream."""

    def forward_chunks(
        self, chunks: Sequence[np.ndarray], states: Sequence[Any], config: SearchConfig
    ) -> tuple[Sequence[Any], Sequence[Any]]:
        """Each stream's next rows and its state -> what its search takes, and its next state."""


def open_backend(path: Path, device: str, threads: int = 0) -> tuple[Backend, Path, SearchConfig]:
    """An exported or a trained model, with its directory and its search settings. 0 threads is the usual number."""
    if (path / SETTINGS_FILE).is_file():
        from asrtk.export.runtime import ExportedModel

        exported = ExportedModel(path, device, threads)
        return exported, path, load_search_config(path, exported.plain_search)
    from asrtk.models.backend import TorchBackend  # loads torch
    from asrtk.models.directory import Model, find_model_dir

    directory = find_model_dir(path)
    return TorchBackend(Model.load(directory, device), threads), directory, load_search_config(directory)
