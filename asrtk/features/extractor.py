"""The frozen part of every model, from samples to frames: filterbanks, MFCCs, or a pretrained encoder up to the cut."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asrtk.config import to_tree
from asrtk.features.channels import through_telephone
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.features.rounding import from_bytes, to_bytes
from asrtk.files import link_or_copy

if TYPE_CHECKING:
    from asrtk.nn.quantised import MatmulKernel

WEIGHTS_FILE = "encoder.pt"  # beside any stored settings whose extractor has pretrained layers
_WINDOW = 3000  # analysed frames, 30 s. Attention over more would cost much, and the encoders never had it.
_VARIANCE_FLOOR = 1e-2  # of a filterbank bin, so that one above the audio's bandwidth stays flat

# Inputs (T, I) -> frames (T', dim), each followed by the speaker layer's if the second argument is true.
FrozenLayers = Callable[[list[np.ndarray], bool], list[np.ndarray]]


@dataclass(frozen=True)
class Extractor:
    """Its `config` states the size of a frame and its length in time. Weights are loaded when they are first needed.

    The work has two parts, as the first may refuse an utterance and the second gains from having many at once:

        frames = extractor.frames([extractor.analyse(samples)])[0]
    """

    config: FeatureConfig
    directory: Path | None = None  # that holds its weights, if it has any
    device: str = "cpu"
    for_stream: bool = False  # as in `compute_features`
    precision_record: Path | None = None  # that of the store which it fills
    kernel: "MatmulKernel | None" = None  # by default, the fastest that is correct on this machine

    @property
    def id(self) -> str:
        """A digest of all that decides the frames. Where the weights came from does not."""
        encoder = self.config.encoder
        parts = [to_tree(self.config.without_encoder, for_key=True)]
        if encoder:
            parts += [encoder.layers, encoder.digest]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    @property
    def files(self) -> list[Path]:
        return [self.directory / WEIGHTS_FILE] if self.config.encoder and self.directory else []

    def save(self, directory: Path) -> None:
        for file in self.files:
            link_or_copy(file, directory / file.name)

    def analyse(self, samples: np.ndarray, name: str = "The audio") -> np.ndarray:
        """An utterance's samples (N,) -> what `frames` takes. Raises `AudioError` for one that cannot be used."""
        if self.config.telephone:
            samples = through_telephone(samples, self.config.sample_rate)
        return compute_features(samples, self.config.without_encoder, name, self.for_stream)

    def frames(self, analysed: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return each utterance's frames (T, config.dim). None depends on the other utterances."""
        return self._through_layers(analysed, with_speaker_layer=False) if self.config.encoder else list(analysed)

    def with_speaker_frames(self, analysed: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return those, each with the frames (T, S) that best tell speakers apart."""
        if self.config.speaker_layer is None:
            return [(frames, frames) for frames in self.frames(analysed)]
        dim = self.config.dim
        return [(both[:, :dim], both[:, dim:]) for both in self._through_layers(analysed, with_speaker_layer=True)]

    @cached_property
    def layers(self) -> FrozenLayers:
        from asrtk.features.frozen import TorchLayers, kernel_for  # loads torch, which stored frames do not need

        kernel = self.kernel or kernel_for(self.device, self.precision_record)
        return TorchLayers(self.config, self.files[0], self.device, kernel)

    def _through_layers(self, analysed: Sequence[np.ndarray], with_speaker_layer: bool) -> list[np.ndarray]:
        """The frames are rounded as the store rounds them, so that it makes no difference to a result."""
        if not analysed:
            return []
        utterances = [_windows(feats) for feats in analysed]
        prepare = _normalised_pairs if self.config.kind == "fbank" else Cmvn.of_encoder_input(self.config).apply
        outputs = iter(
            self.layers([prepare(window) for windows in utterances for window in windows], with_speaker_layer)
        )
        return [from_bytes(*to_bytes(np.concatenate([next(outputs) for _ in windows]))) for windows in utterances]


def _windows(feats: np.ndarray) -> list[np.ndarray]:
    """(T, D) -> parts of about one length. All but the last have an even number of frames."""
    count = math.ceil(len(feats) / _WINDOW)
    size = 2 * math.ceil(len(feats) / (2 * count))
    return [feats[start : start + size] for start in range(0, len(feats), size)]


def _normalised_pairs(feats: np.ndarray) -> np.ndarray:
    """Filterbanks (T, 80) -> w2v-BERT's input (ceil(T / 2), 160). An odd last frame is taken twice."""
    normalised = (feats - feats.mean(axis=0)) / np.sqrt(feats.var(axis=0, ddof=1) + _VARIANCE_FLOOR)
    return np.pad(normalised, ((0, len(feats) % 2), (0, 0)), mode="edge").reshape(-1, 2 * feats.shape[1])
