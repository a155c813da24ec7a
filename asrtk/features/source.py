"""A data directory's features: from its archives or the encoder's store where they are, else from its audio."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk.config import load_stored
from asrtk.errors import AudioError, UserError
from asrtk.features.config import FORMAT_VERSION, FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.store import FrameStore, read_frames
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.datadir import FEATURE_SETTINGS, DataDir
from asrtk.kaldi.utterance_audio import file_state, read_utterances

_BATCH_FRAMES = 6000  # analysed, for an encoder: a minute


def stored_feature_config(data_dir: Path) -> FeatureConfig | None:
    if not (data_dir / FEATURE_SETTINGS).is_file() or not (data_dir / "feats.scp").is_file():
        return None
    return load_stored(FeatureConfig, data_dir / FEATURE_SETTINGS, FORMAT_VERSION)


class FeatureSource:
    def __init__(
        self, data: DataDir, extractor: Extractor, use_archives: bool = True, must_store: bool = False
    ) -> None:
        """The frames of pretrained layers go into the nearest store, which `must_store` creates."""
        self.data = data
        self.config = extractor.config
        has_audio = "wav.scp" in data.tables
        self.store = None
        if self.config.encoder and use_archives and has_audio:
            self.store = FrameStore.near(data.path, self.config, must_store)
        self._extractor = replace(extractor, precision_record=self.store.precision_record) if self.store else extractor
        if extractor.for_stream and has_audio:  # archives are levelled by whole utterances
            use_archives = False
        matches = use_archives and stored_feature_config(data.path) == self.config
        self._archive = Archive(data.path / "feats.scp") if matches else None
        self.skipped: dict[str, str] = {}  # utterance -> why it has no features
        if self._archive is None and not has_audio:
            raise UserError(
                f"{data.path} has no audio, and its {FEATURE_SETTINGS} is missing or has other settings.",
                "Make it again with the same conf/feats.yaml as the rest.",
            )

    def inputs(self) -> list[Path]:
        """The files that the features follow from, for a stamp."""
        if self._archive is not None:
            return self.data.files("feats.scp", FEATURE_SETTINGS)
        return self.data.files("wav.scp", "segments")

    def audio_state(self) -> list[list[int]]:
        """Sizes and times of the audio files that will be read, so that a stamp notices a replaced one."""
        if self._archive is not None:
            return []
        self.data.refuse(self.data.audio_problems())
        return [*filter(None, (file_state(self.data.source(key)) for key in sorted(self.data.tables["wav.scp"])))]

    def read(self, utterances: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
        """Yield (utterance, features (T, D)). Audio is read recording by recording, which may change the order."""
        if self._archive is None:
            yield from self._through(self.store, utterances) if self.store else self._compute(utterances)
            return
        for utterance in utterances:
            if utterance in self._archive:
                yield utterance, self._archive[utterance]
            else:
                self.skipped[utterance] = f"It has no features in {self.data.path / 'feats.scp'}."

    def _through(self, store: FrameStore, utterances: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
        paths = store.paths(self.data, utterances)
        stored = {key: path for key, path in paths.items() if path.is_file()}
        yield from ((key, read_frames(path)) for key, path in stored.items())
        for key, frames in self._compute([key for key in utterances if key not in stored]):
            store.write(paths[key], frames)
            yield key, read_frames(paths[key])

    def _compute(self, utterances: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
        for batch in self._analysed(utterances):
            yield from zip(batch, self._extractor.frames([*batch.values()]), strict=True)

    def _analysed(self, utterances: Sequence[str]) -> Iterator[dict[str, np.ndarray]]:
        batch: dict[str, np.ndarray] = {}
        for utterance, samples in read_utterances(self.data, utterances, self.config.sample_rate):
            try:
                if isinstance(samples, AudioError):
                    raise samples
                batch[utterance] = self._extractor.analyse(samples, utterance)
            except AudioError as error:
                self.skipped[utterance] = error.cause
            if sum(map(len, batch.values())) >= (_BATCH_FRAMES if self.config.encoder else 1):
                yield batch
                batch = {}
        if batch:
            yield batch
