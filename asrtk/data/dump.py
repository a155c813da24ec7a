"""Reading stage 4's output, an utterance at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import SLACK, SUSPECTS, TICK_MS
from asrtk.features.augment import AugmentConfig
from asrtk.features.cmvn import Cmvn
from asrtk.features.frontend import FrontEnd
from asrtk.features.recut import recut
from asrtk.features.store import read_frames
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.datadir import MODEL_LABELLED
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.tables import read_table
from asrtk.stamps import require_files
from asrtk.text.normalize import WORD_START
from asrtk.text.tokens import Tokenizer

DUMP_REMEDY = "Run stage 4 (run.sh --stage 4), which prepares the features for training."
FRAME_FILES = "utt2frames"  # in place of feats.scp: the files of a frozen encoder's store, from the dump's directory
TELEPHONE_FILES = "utt2telephone_frames"  # likewise, for those that are stored through 8 kHz too
_NORMALISED_ON = 300  # utterances
_TABLES = ("tokens.scp", "spans.scp", "utt2dur", "utt2spk")


@dataclass(frozen=True)
class Example:
    key: str
    speaker: str
    feats: np.ndarray  # (T, D), the front end's output
    tokens: np.ndarray  # (U,)
    spans_ms: np.ndarray | None  # (U, 2); None without an alignment
    is_synthetic: bool = False
    has_text: bool = True
    slack_ms: float = 0.0  # by how much the spans may be wrong, if they are in doubt
    weight: float = 1.0  # of its loss


class Dump:
    def __init__(self, path: Path) -> None:
        self._tables = (FRAME_FILES if (path / FRAME_FILES).is_file() else "feats.scp", *_TABLES)
        require_files([path / name for name in self._tables], DUMP_REMEDY)
        self.path = path
        self.front_end = FrontEnd.load(path)
        self.tokenizer = Tokenizer.load(path)
        self._stored_by = self.front_end
        self.seconds = {key: float(value) for key, value in read_table(path / "utt2dur").items()}
        self.speakers = read_table(path / "utt2spk")
        self.suspects = read_table(path / SUSPECTS) if (path / SUSPECTS).is_file() else {}
        self._slack = read_table(path / SLACK) if (path / SLACK).is_file() else {}
        self._frame_ms = self.front_end.features.frame_ms
        self._frame_files = read_table(path / FRAME_FILES) if FRAME_FILES in self._tables else {}
        labelled = read_table(path / MODEL_LABELLED) if (path / MODEL_LABELLED).is_file() else {}
        self.confidences = {key: float(value) for key, value in labelled.items()}
        self._telephone = read_table(path / TELEPHONE_FILES) if (path / TELEPHONE_FILES).is_file() else {}
        self._feats: Mapping[str, np.ndarray] = {} if self._frame_files else Archive(path / "feats.scp")
        self._tokens = Archive(path / "tokens.scp")
        self._spans = Archive(path / "spans.scp")
        self.has_text = len(self._tokens) > 0
        self._is_space = np.array([token == WORD_START for token in self.tokenizer.tokens])
        self._starts_word = np.array([token.startswith(WORD_START) for token in self.tokenizer.tokens])

    def shared_files(self) -> list[Path]:
        """The files that must be the same in all dumps that one model sees."""
        return [*FrontEnd.files(self.path), *Tokenizer.files(self.path)]

    def files(self) -> list[Path]:
        optional = [name for name in (SLACK, TELEPHONE_FILES, MODEL_LABELLED) if (self.path / name).is_file()]
        return [*(self.path / name for name in (*self._tables, SUSPECTS, *optional)), *self.shared_files()]

    def is_aligned(self, key: str) -> bool:
        return key in self._spans

    def labels(self, key: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Tokens (U,), and their spans (U, 2) in ms if there are any."""
        spans = self._spans[key].reshape(-1, 2) * float(TICK_MS) if key in self._spans else None
        return self._tokens[key].astype(np.int64) if self.has_text else np.zeros(0, dtype=np.int64), spans

    def example(self, key: str) -> Example:
        stored = self._stored(key)
        if self.front_end.config == self._stored_by.config:
            return stored
        return replace(stored, feats=self.front_end(self._stored_by.undo(stored.feats, self._frames(key))))

    def _stored(self, key: str, telephone: bool = False) -> Example:
        feats = (
            self.front_end(self.encoder_frames(key, telephone)) if self.front_end.features.encoder else self._feats[key]
        )
        slack_ms = float(self._slack.get(key, 0))
        return Example(key, self.speakers[key], feats, *self.labels(key), has_text=self.has_text, slack_ms=slack_ms)

    def encoder_frames(self, key: str, telephone: bool = False) -> np.ndarray:
        """A frozen encoder's output (T, D), before the front end. Synthetic frames are in an archive."""
        if not self._frame_files:
            return self._feats[key]
        return read_frames(self.path / (self._telephone if telephone else self._frame_files)[key])

    def level_for_streaming(self) -> None:
        """From now on, examples are levelled as a stream's audio is."""
        self.front_end = self.front_end.for_streaming()

    def _frames(self, key: str) -> int:
        return round(self.seconds[key] * 1000 / self._frame_ms)

    def augmented(self, key: str, config: AugmentConfig, rng: np.random.Generator) -> Example:
        if config == AugmentConfig():
            return self.example(key)
        stored = self._stored(key, key in self._telephone and rng.random() < config.telephone_chance)
        return self.altered(stored, self._frames(key), config, rng)  # a running level follows the channel

    def altered(self, example: Example, length: int, config: AugmentConfig, rng: np.random.Generator) -> Example:
        """Augment an example that has this dump's front end and tokens, and `length` frames before splicing."""
        if config == AugmentConfig():
            return example
        frames = np.arange(length)
        tokens = example.tokens
        spans_ms = example.spans_ms
        is_recut = (config.trim_pauses or config.shuffle_words) and not example.slack_ms
        if spans_ms is not None and len(tokens) and is_recut:
            spans = (spans_ms / self._frame_ms).round().astype(int)
            edit = recut(
                spans, self._is_space[tokens], self._starts_word[tokens], len(frames), config, rng, self._frame_ms
            )
            frames = edit.frames
            tokens = tokens[edit.tokens]
            spans_ms = edit.spans * float(self._frame_ms)
        feats, stretch = self._augment(example.feats, frames, config, rng)
        return replace(example, feats=feats, tokens=tokens, spans_ms=None if spans_ms is None else spans_ms * stretch)

    def copy_of(self, example: Example, config: AugmentConfig, rng: np.random.Generator) -> np.ndarray:
        """Its features (T, D), altered again in all but their timing."""
        frames = np.arange(len(example.feats) * self.front_end.config.splice.stride)
        return self._augment(example.feats, frames, replace(config, time_stretch=0), rng)[0]

    def _augment(
        self, feats: np.ndarray, frames: np.ndarray, config: AugmentConfig, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """The altered features of the unspliced frames `frames` (T,), and by how much they were stretched."""
        feats, new_frames = self.front_end.augment(feats, frames, config, rng)
        return feats, new_frames / len(frames)


def normalise_frames(dumps: Sequence[Dump], cmvn: Cmvn | None = None) -> None:
    """A dump only points to a frozen encoder's frames, so they are normalised as read: by default, by the first's."""
    keys = evenly_spaced(sorted(dumps[0].seconds), _NORMALISED_ON)
    cmvn = cmvn or Cmvn.estimate(map(dumps[0].encoder_frames, keys), dumps[0].front_end.features.dim)
    for dump in dumps:
        dump.front_end.cmvn = cmvn


def speaker_seconds(utterances: Iterable[tuple[Dump, str]]) -> dict[str, float]:
    """The speakers in order, each with its amount of speech."""
    seconds: dict[str, float] = defaultdict(float)
    for dump, key in utterances:
        seconds[dump.speakers[key]] += dump.seconds[key]
    return {speaker: round(seconds[speaker], 2) for speaker in sorted(seconds)}
