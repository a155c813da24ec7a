"""The aligner's directory, and the features that it derives from a data directory's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.config import load_stored, save_config
from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.source import FeatureSource
from asrtk.gmm.cepstra import add_deltas, static_cepstra
from asrtk.gmm.model import ORTHOGRAPHY, GmmConfig, GmmHmm
from asrtk.gmm.projection import Projection
from asrtk.gmm.small_ctc import SmallCtc
from asrtk.kaldi.datadir import DataDir
from asrtk.stamps import require_files
from asrtk.text.normalize import NormalizerConfig

FORMAT_VERSION = 2
PROJECTION, SMALL_CTC = "projection.npz", "opinion.npz"
_SETTINGS = "gmm.yaml"


@dataclass(frozen=True)
class AlignerSettings:
    gmm: GmmConfig = field(default_factory=GmmConfig)
    features: FeatureConfig = field(default_factory=FeatureConfig)
    normalize: NormalizerConfig = field(default_factory=NormalizerConfig)

    def save(self, directory: Path) -> None:
        save_config(self, directory / _SETTINGS, FORMAT_VERSION)

    @classmethod
    def stored_in(cls, directory: Path) -> "AlignerSettings | None":
        path = directory / _SETTINGS
        return load_stored(cls, path, FORMAT_VERSION) if path.is_file() else None


@dataclass(frozen=True)
class AlignerFeatures:
    """Cepstra with their deltas, or the principal components of an encoder's frames, less each speaker's mean."""

    source: FeatureSource
    projection: Projection | None = None

    def static(self, utterances: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
        """Each one's (T, C), over which the speakers' means are taken."""
        for key, feats in self.source.read(utterances):
            yield (
                key,
                self.projection(feats) if self.projection else static_cepstra(feats, self.source.config.is_log_mel),
            )

    def whole(self, static: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """(T, C), (C,) -> what the small CTC network reads. An encoder's frames hold their context already."""
        return static - mean if self.projection else add_deltas(static - mean)

    def for_gmm(self, whole: np.ndarray, config: GmmConfig) -> np.ndarray:
        return np.ascontiguousarray(whole[:, : config.components]) if self.projection else whole


@dataclass(frozen=True)
class Aligner:
    settings: AlignerSettings
    model: GmmHmm
    small_ctc: SmallCtc | None
    features: AlignerFeatures

    @staticmethod
    def files(directory: Path) -> list[Path]:
        needed = [directory / _SETTINGS, *GmmHmm.files(directory)]
        require_files(needed, "Run stage 2 (run.sh --stage 2), or asrtk train-gmm.")
        optional = (PROJECTION, SMALL_CTC, ORTHOGRAPHY)
        return needed + [directory / name for name in optional if (directory / name).is_file()]

    @classmethod
    def load(cls, directory: Path, data: DataDir) -> "Aligner":
        settings = load_stored(AlignerSettings, directory / _SETTINGS, FORMAT_VERSION)
        source = FeatureSource(data, Extractor(settings.features, directory), must_store=True)
        projection = Projection.load(directory / PROJECTION) if settings.features.encoder else None
        small_ctc = SmallCtc.load(directory / SMALL_CTC) if (directory / SMALL_CTC).is_file() else None
        return cls(settings, GmmHmm.load(directory, settings.gmm), small_ctc, AlignerFeatures(source, projection))
