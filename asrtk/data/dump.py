"""Reading stage 4's output, an utterance at a time."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrtk.features.augment import AugmentConfig, augment
from asrtk.features.config import FRAME_MS
from asrtk.features.frontend import FrontEnd
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.tables import read_table
from asrtk.stamps import require_files
from asrtk.text.tokens import Tokenizer

DUMP_REMEDY = "Run stage 4 (run.sh --stage 4), which prepares the features for training."
_TABLES = ("feats.scp", "tokens.scp", "spans.scp", "utt2dur", "utt2spk")


@dataclass(frozen=True)
class Example:
    key: str
    speaker: str
    feats: np.ndarray  # (T, D), the front end's output
    tokens: np.ndarray  # (U,)
    spans_ms: np.ndarray | None  # (U, 2); None without an alignment


class Dump:
    def __init__(self, path: Path) -> None:
        require_files([path / name for name in _TABLES], DUMP_REMEDY)
        self.path = path
        self.front_end, self.tokenizer = FrontEnd.load(path), Tokenizer.load(path)
        self.seconds = {key: float(value) for key, value in read_table(path / "utt2dur").items()}
        self.speakers = read_table(path / "utt2spk")
        self._feats: Mapping[str, np.ndarray] = Archive(path / "feats.scp")
        self._tokens, self._spans = Archive(path / "tokens.scp"), Archive(path / "spans.scp")

    def shared_files(self) -> list[Path]:
        """The files that must be the same in all dumps that one model sees."""
        return [*FrontEnd.files(self.path), *Tokenizer.files(self.path)]

    def files(self) -> list[Path]:
        return [*(self.path / name for name in _TABLES), *self.shared_files()]

    def is_aligned(self, key: str) -> bool:
        return key in self._spans

    def labels(self, key: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Tokens (U,), and their spans (U, 2) in ms if there are any."""
        spans = self._spans[key].reshape(-1, 2) * float(FRAME_MS) if key in self._spans else None
        return self._tokens[key].astype(np.int64), spans

    def example(self, key: str) -> Example:
        return Example(key, self.speakers[key], self._feats[key], *self.labels(key))

    def augmented(self, key: str, config: AugmentConfig, rng: np.random.Generator) -> Example:
        if config == AugmentConfig():
            return self.example(key)
        feats, stretch = self._augment(key, config, rng)
        tokens, spans = self.labels(key)
        return Example(key, self.speakers[key], feats, tokens, None if spans is None else spans * stretch)

    def _augment(self, key: str, config: AugmentConfig, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """The altered features, and their length as a multiple of the old one."""
        frames = round(self.seconds[key] * 1000 / FRAME_MS)
        feats, new_frames = self.front_end.augment(self._feats[key], frames, config, rng)
        return feats, new_frames / frames


class CachedDump(Dump):
    """A dump whose features are the stored output of frozen layers. Only stretching and masks apply to those."""

    def __init__(self, path: Path, tables: Sequence[Path], frame_ms: int) -> None:
        super().__init__(path)
        self._feats, self._frame_ms = ChainMap(*map(Archive, tables)), frame_ms  # type: ignore[arg-type]

    def _augment(self, key: str, config: AugmentConfig, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        stored = self._feats[key]
        feats = augment(stored, config, rng, frame_ms=self._frame_ms)
        return feats, len(feats) / len(stored)
