"""The one front end: levelling, CMVN, augmentation, splicing and downsampling, in that order.

It owns the frame rate. Whole utterances are levelled as their features are computed.
"""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrtk.config import added, load_stored, save_config
from asrtk.features.augment import AugmentConfig, augment, augment_samples
from asrtk.features.channels import through_channel
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import ENCODER_WEIGHTS, FeatureConfig
from asrtk.features.level import levelled, running_level
from asrtk.features.splice import NO_SPLICING, SpliceConfig, splice, unsplice
from asrtk.files import link_or_copy

FORMAT_VERSION = 2
ENCODER_FILE = "encoder.yaml"  # in the directory of an imported encoder that is to be trained


@dataclass(frozen=True)
class FrontEndConfig:
    features: FeatureConfig = field(default_factory=FeatureConfig)
    splice: SpliceConfig = field(default_factory=SpliceConfig)
    running_level: bool = added(False)  # for a model that streams, and so cannot wait for an utterance's level
    telephone_share: float = added(0.0)  # of the training utterances, whose frozen frames are stored through 8 kHz too


class FrontEnd:
    def __init__(self, config: FrontEndConfig, cmvn: Cmvn, weights: Path | None = None) -> None:
        """`weights` is the file of the frozen encoder that makes the features, if one does."""
        self.config, self.cmvn, self.weights = config, cmvn, weights

    @classmethod
    def of_pretrained(cls, features: FeatureConfig) -> "FrontEnd":
        """A pretrained encoder subsamples for itself, and has its own scale: Whisper's is (log10(power) + 4) / 4."""
        mean, std = (-4 * math.log(10), 4 * math.log(10)) if features.kind == "whisper" else (0.0, 1.0)
        return cls(FrontEndConfig(features, NO_SPLICING), Cmvn.fixed(mean, std, features.dim))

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
        features = self.config.features
        return FrontEnd(
            replace(self.config, running_level=features.level and features.is_by_frame), self.cmvn, self.weights
        )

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
        feats, features = unsplice(output, frames, self.config.splice), self.config.features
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
        if self.weights:
            link_or_copy(self.weights, directory / ENCODER_WEIGHTS)

    @classmethod
    def load(cls, directory: Path) -> "FrontEnd":
        settings, cmvn = cls.files(directory)
        config = load_stored(FrontEndConfig, settings, FORMAT_VERSION)
        return cls(config, Cmvn.load(cmvn), directory / ENCODER_WEIGHTS if config.features.encoder else None)

    @classmethod
    def for_training_from(cls, directory: Path) -> "FrontEnd":
        """A model's own, or an imported encoder's. The latter is always levelled, whenever it was imported."""
        stored = cls.load(directory)
        is_encoder = (directory / ENCODER_FILE).is_file()
        return cls.of_pretrained(replace(stored.config.features, level=True)) if is_encoder else stored
