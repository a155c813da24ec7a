"""The one way from samples to frames: filterbanks, MFCCs, or the output of a frozen encoder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from asrtk.features.channels import through_telephone
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features


class Extractor:
    """Of filterbanks and MFCCs. Its `config` states the size of a frame and its length in time.

    The work has two parts, as the first may refuse an utterance and the second gains from having many at once.
    """

    def __init__(self, config: FeatureConfig, for_stream: bool = False) -> None:
        """`for_stream` is that of `compute_features`."""
        self.config, self._for_stream = config, for_stream

    def analyse(self, samples: np.ndarray, name: str = "The audio") -> np.ndarray:
        """An utterance's samples (N,) -> what `frames` takes. Raises `AudioError` for one that cannot be used."""
        if self.config.telephone:
            samples = through_telephone(samples, self.config.sample_rate)
        return compute_features(samples, self.config.without_encoder, name, self._for_stream)

    def frames(self, analysed: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each utterance's frames (T, config.dim). None depends on the other utterances."""
        return list(analysed)

    def frames_with_voices(self, analysed: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Those, each with the frames (T, V) that best tell voices apart."""
        return [(frames, frames) for frames in self.frames(analysed)]


def extractor_of(
    config: FeatureConfig,
    weights: Path | None = None,
    device: str = "cpu",
    for_stream: bool = False,
    precision_record: Path | None = None,
) -> Extractor:
    """`weights` is the file of a frozen encoder, if the config has one, and `precision_record` that of its store."""
    if config.encoder is None:
        return Extractor(config, for_stream)
    from asrtk.features.frozen import FrozenExtractor, path_for_store  # loads torch

    assert weights is not None
    path = path_for_store(precision_record, device) if precision_record else None
    return FrozenExtractor(config, weights, device, path)
