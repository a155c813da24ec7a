"""Recognition with a model directory."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from asrtk.audio.read import read_audio
from asrtk.errors import UserError
from asrtk.features.config import FRAME_MS
from asrtk.inference.hypothesis import Hypothesis, to_hypothesis
from asrtk.models.directory import Model, find_model_dir, load_search_config
from asrtk.models.transducer import Transducer
from asrtk.nn.padding import pad
from asrtk.search.scorer import SearchConfig


class Recogniser:
    def __init__(self, model: Model, search: SearchConfig) -> None:
        if not isinstance(model.network, Transducer):
            raise UserError("This model is no recogniser.", "Name one such as exp/rnnt/model.")
        self.model, self.network, self.search = model, model.network, search
        self.features = model.front_end.config.features

    @classmethod
    def load(cls, model_dir: str | os.PathLike[str], device: str = "cpu") -> "Recogniser":
        directory = find_model_dir(Path(model_dir))
        return cls(Model.load(directory, device), load_search_config(directory))

    def transcribe(self, path: str | os.PathLike[str]) -> Hypothesis:
        """Recognise an audio file of any rate. Raises `AudioError` for one that cannot be used."""
        from asrtk.features.extract import compute_features  # decoding from archives needs no torchaudio

        samples = read_audio(Path(path), self.features.sample_rate)
        return self.recognise([compute_features(samples, self.features, str(path))])[0][0]

    @torch.inference_mode()
    def recognise(self, utterances: Sequence[np.ndarray]) -> list[list[Hypothesis]]:
        """A batch of raw features, (T, D) each -> each one's hypotheses, best first."""
        front_end, device = self.model.front_end, self.network.token_ms.device
        feats, lengths = pad([front_end(feats) for feats in utterances])
        found = self.network.search(*self.network.encode(feats.to(device), lengths.to(device)), self.search)
        token_ms = self.network.token_ms.tolist()
        return [
            [
                to_hypothesis(r, self.model.tokenizer, front_end.frame_ms, token_ms, len(raw) * FRAME_MS / 1000)
                for r in results
            ]
            for raw, results in zip(utterances, found, strict=True)
        ]
