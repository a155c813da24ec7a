"""The one front end: levelling, CMVN, augmentation, splicing and downsampling, in that order.

It owns the frame rate. Whole utterances are levelled as their features are computed.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrtk.config import added, load_stored, save_config
from asrtk.features.augment import AugmentConfig, augment, augment_samples
from asrtk.features.channels import through_channel
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.level import levelled, running_level
from asrtk.features.splice import NO_SPLICING, SpliceConfig, splice, unsplice

FORMAT_VERSION = 2


@dataclass(frozen=True)
class FrontEndConfig:
    features: FeatureConfig = field(default_factory=FeatureConfig)
    splice: SpliceConfig = field(default_factory=SpliceConfig)
    running_level: bool = added(False)  # for a model that streams, and so cannot wait for an utterance's level
    telephone_share: float = added(0.0)  # of the training utterances, whose frozen frames are stored through 8 kHz too


class FrontEnd:
    def __init__(self, config: FrontEndConfig, cmvn: Cmvn, directory: Path | None = None) -> None:
        """`directory` holds the weights of its extractor, if that has any."""
        self.config = config
        self.cmvn = cmvn
        self._directory = directory

    @classmethod
    def of_pretrained(cls, features: FeatureConfig) -> "FrontEnd":
        """For a pretrained encoder's input, which that subsamples for itself."""
        return cls(FrontEndConfig(features, NO_SPLICING), Cmvn.of_encoder_input(features))

    @property
    def features(self) -> FeatureConfig:
        return self.config.features

    def extractor(self, device: str = "cpu") -> Extractor:
        """Return what makes its input. A model that streams levels that itself, as the audio arrives."""
        return Extractor(self.features, self._directory, device, for_stream=self.config.running_level)

    @property
    def output_dim(self) -> int:
        return self.config.features.dim * self.config.splice.width

    @property
    def frame_ms(self) -> int:
        """The time between output frames."""
        return self.config.features.frame_ms * self.config.splice.stride

    def __call__(self, feats: np.ndarray) -> np.ndarray:
        """Features (T, D) -> a model's input (T', output_dim)."""
        return self.after_levelling(self._levelled(feats))

    def _levelled(self, feats: np.ndarray) -> np.ndarray:
        features = self.config.features
        return levelled(feats, running_level(feats, features), features) if self.config.running_level else feats

    def after_levelling(self, feats: np.ndarray) -> np.ndarray:
        return splice(self.cmvn.apply(feats), self.config.splice)

    def for_streaming(self) -> "FrontEnd":
        config = replace(self.config, running_level=self.features.level and self.features.is_by_frame)
        return FrontEnd(config, self.cmvn, self._directory)

    def undo(self, output: np.ndarray, frames: int) -> np.ndarray:
        """An output (T', output_dim) -> the levelled features (frames, D) that give it."""
        return self.cmvn.undo(unsplice(output, np.arange(frames), self.config.splice))

    def downsample(self, labels: np.ndarray) -> np.ndarray:
        """Frame labels (T,) -> (T',)"""
        return labels[:: self.config.splice.stride]

    def augment(
        self, output: np.ndarray, frames: np.ndarray, config: AugmentConfig, rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """Redo an output from its unspliced frames `frames` (T,), augmented, and give its new number of such frames.

        It is unspliced first, or a masked frame would still show among its neighbours.
        """
        feats = unsplice(output, frames, self.config.splice)
        features = self.config.features
        if not features.encoder and (config.telephone_chance or config.hiss_chance or self.config.running_level):
            feats = self.cmvn.apply(self._levelled(through_channel(self.cmvn.undo(feats), features, config, rng)))
        if features.kind == "waveform" and not features.encoder:
            altered = augment_samples(feats, config, rng)
        else:
            altered = augment(feats, config, rng, self.cmvn if features.is_log_mel else None, features.frame_ms)
        return splice(altered, self.config.splice), len(altered)

    @staticmethod
    def files(directory: Path) -> list[Path]:
        return [directory / "frontend.yaml", directory / "cmvn.mat"]

    def save(self, directory: Path) -> None:
        settings, cmvn = self.files(directory)
        save_config(self.config, settings, FORMAT_VERSION)
        self.cmvn.save(cmvn)
        self.extractor().save(directory)

    @classmethod
    def load(cls, directory: Path) -> "FrontEnd":
        settings, cmvn = cls.files(directory)
        config = load_stored(FrontEndConfig, settings, FORMAT_VERSION)
        return cls(config, Cmvn.load(cmvn), directory)
