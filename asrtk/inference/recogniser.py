"""Recognition with a model directory."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from asrtk.audio.read import read_audio
from asrtk.config import overridden
from asrtk.data.batches import bucket
from asrtk.errors import UserError
from asrtk.features.config import FRAME_MS
from asrtk.inference.hypothesis import Hypothesis, to_hypothesis
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.hotwords import read_hotwords
from asrtk.lm.models import LanguageModels
from asrtk.models.directory import Model, find_model_dir, load_search_config
from asrtk.models.recognition import RecognitionNetwork
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.padding import pad
from asrtk.search.scorer import SearchConfig

BATCH_SECONDS = 300  # search gains from a large batch
_ENCODER_SECONDS = 60  # an encoder only needs more memory for one
_NAMED_WORD_SHARE = 0.5

PathLike = str | os.PathLike[str]


class Recogniser:
    def __init__(
        self, model: Model, search: SearchConfig, lms: LanguageModels | None = None, hotwords: Sequence[str] = ()
    ) -> None:
        if not isinstance(model.network, RecognitionNetwork):
            raise UserError("This model is no recogniser.", "Name one such as exp/rnnt/model.")
        self.model, self.network, self.search = model, model.network, search
        self.features = model.front_end.config.features
        self.fusion = None
        if search.method == "beam" and (lms or hotwords):
            self.fusion = Fusion.of(lms or LanguageModels(), model.tokenizer, search.fusion, hotwords)

    @classmethod
    def load(
        cls,
        model_dir: PathLike,
        device: str = "cpu",
        lm: PathLike | bool = True,
        hotwords: PathLike | Iterable[str] = (),
        settings: Sequence[str] = (),
    ) -> "Recogniser":
        """See `asrtk.load`."""
        directory = find_model_dir(Path(model_dir))
        model, search = Model.load(directory, device), load_search_config(directory)
        lms = LanguageModels.load(directory) if lm is True else LanguageModels()
        if lm and lm is not True:
            lms = LanguageModels.named(Path(lm), model.tokenizer)
            search = replace(search, fusion=_heeding(search.fusion, has_new_words=lms.words is not None))
            lms = lms if Path(lm).is_dir() else lms.completed_from(directory)
        search = overridden(search, settings)
        phrases = read_hotwords(Path(hotwords)) if isinstance(hotwords, str | os.PathLike) else list(hotwords)
        if search.method == "greedy" and (phrases or not isinstance(lm, bool)):
            raise UserError("Greedy search takes no LM and no hotwords.", "Add --set method=beam.")
        return cls(model, search, lms, phrases)

    def transcribe(self, path: PathLike) -> Hypothesis:
        """Recognise an audio file of any rate. Raises `AudioError` for one that cannot be used."""
        from asrtk.features.extract import compute_features  # decoding from archives needs no torchaudio

        samples = read_audio(Path(path), self.features.sample_rate)
        return self.recognise([compute_features(samples, self.features, str(path))])[0][0]

    @torch.inference_mode()
    def recognise(self, utterances: Sequence[np.ndarray]) -> list[list[Hypothesis]]:
        """A batch of raw features, (T, D) each -> each one's hypotheses, best first."""
        found = self.network.search(*self.encode(utterances), self.search, self.fusion)
        frame_ms, token_ms = self.model.frame_ms, self.network.token_ms.tolist()
        return [
            [to_hypothesis(r, self.model.tokenizer, frame_ms, token_ms, len(raw) * FRAME_MS / 1000) for r in results]
            for raw, results in zip(utterances, found, strict=True)
        ]

    @torch.inference_mode()
    def encode(self, utterances: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
        """Raw features, (T, D) each -> what the network's search reads, (B, T', J) and (B,).

        It stays in float32, as bfloat16's rounding would let an utterance's text depend on its batch.
        """
        device = self.network.token_ms.device
        outputs: dict[int, Tensor] = {}
        for rows in bucket({row: len(raw) * FRAME_MS / 1000 for row, raw in enumerate(utterances)}, _ENCODER_SECONDS):
            feats, lengths = pad([self.model.front_end(utterances[row]) for row in rows])
            with using(fastest_path(device, float32_only=True), device):
                encoded, lengths = self.network.encode(feats.to(device), lengths.to(device))
            outputs |= {row: one[:length] for row, one, length in zip(rows, encoded, lengths.tolist(), strict=True)}
        ordered = [outputs[row] for row in range(len(utterances))]
        padded = torch.nn.utils.rnn.pad_sequence(ordered, batch_first=True)
        return padded, torch.tensor([len(output) for output in ordered], device=device)


def _heeding(weights: FusionWeights, has_new_words: bool) -> FusionWeights:
    """Dev may have given the model's own LM little or no weight. One that the user names must still be heard."""
    if not weights.lm_weight:
        weights = FusionWeights(hotword_bonus=weights.hotword_bonus)
    return replace(weights, word_share=max(weights.word_share, _NAMED_WORD_SHARE)) if has_new_words else weights
