"""The one front end: CMVN, augmentation, splicing and downsampling, in that order. It owns the frame rate."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.config import load_stored, save_config
from asrtk.features.augment import AugmentConfig, augment
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FRAME_MS, FeatureConfig
from asrtk.features.splice import SpliceConfig, splice, unsplice

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FrontEndConfig:
    features: FeatureConfig = field(default_factory=FeatureConfig)
    splice: SpliceConfig = field(default_factory=SpliceConfig)


class FrontEnd:
    def __init__(self, config: FrontEndConfig, cmvn: Cmvn) -> None:
        self.config, self.cmvn = config, cmvn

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
        self, output: np.ndarray, frames: int, config: AugmentConfig, rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """Redo an output of `frames` 10 ms frames with augmentation, and give its new number of such frames.

        It is unspliced first, or a masked frame would still show among its neighbours.
        """
        log_mel = self.cmvn if self.config.features.kind == "fbank" else None
        altered = augment(unsplice(output, frames, self.config.splice), config, rng, log_mel)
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
