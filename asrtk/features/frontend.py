"""The one front end: CMVN, augmentation, splicing and downsampling, in that order. It owns the frame rate."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.config import load_stored, save_config
from asrtk.features.augment import AugmentConfig, augment, augment_samples
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FRAME_MS, FeatureConfig
from asrtk.features.splice import NO_SPLICING, SpliceConfig, splice, unsplice

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FrontEndConfig:
    features: FeatureConfig = field(default_factory=FeatureConfig)
    splice: SpliceConfig = field(default_factory=SpliceConfig)


class FrontEnd:
    def __init__(self, config: FrontEndConfig, cmvn: Cmvn) -> None:
        self.config, self.cmvn = config, cmvn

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
        return FRAME_MS * self.config.splice.stride

    def __call__(self, feats: np.ndarray) -> np.ndarray:
        """Features (T, D) -> a model's input (T', output_dim)."""
        return splice(self.cmvn.apply(feats), self.config.splice)

    def downsample(self, labels: np.ndarray) -> np.ndarray:
        """Frame labels (T,) -> (T',)"""
        return labels[:: self.config.splice.stride]

    def augment(
        self, output: np.ndarray, frames: np.ndarray, config: AugmentConfig, rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """Redo an output from its 10 ms frames `frames` (T,), augmented, and give its new number of such frames.

        It is unspliced first, or a masked frame would still show among its neighbours.
        """
        feats, features = unsplice(output, frames, self.config.splice), self.config.features
        if features.kind == "waveform":
            altered = augment_samples(feats, config, rng)
        else:
            altered = augment(feats, config, rng, self.cmvn if features.is_log_mel else None)
        return splice(altered, self.config.splice), len(altered)

    @staticmethod
    def files(directory: Path) -> list[Path]:
        return [directory / "frontend.yaml", directory / "cmvn.mat"]

    def save(self, directory: Path) -> None:
        settings, cmvn = self.files(directory)
        save_config(self.config, settings, FORMAT_VERSION)
        self.cmvn.save(cmvn)

    @classmethod
    def load(cls, directory: Path) -> "FrontEnd":
        settings, cmvn = cls.files(directory)
        return cls(load_stored(FrontEndConfig, settings, FORMAT_VERSION), Cmvn.load(cmvn))
