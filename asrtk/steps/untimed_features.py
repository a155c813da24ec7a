"""The features on which untimed transcripts are aligned: a frozen encoder's principal components, or cepstra."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from asrtk.alignment.typed import Line
from asrtk.audio.pauses import cut_at_pauses, quiet_times
from asrtk.audio.sources import source_blocks
from asrtk.errors import UserError
from asrtk.features.config import HOP_MS, FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.source import FeatureSource
from asrtk.features.store import FOLDER
from asrtk.gmm.cepstra import add_deltas, static_cepstra
from asrtk.gmm.projection import Projection
from asrtk.gmm.small_ctc import CEPSTRAL_CONTEXT_MS, ENCODER_CONTEXT_MS
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.datadir import DataDir, Table
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.steps.encoder_frames import compute_frames, frozen_front_end, has_frozen_layers
from asrtk.training.bootstrap import Example, LongRecording

_EXCERPT_SECONDS, _SHORTEST_SECONDS = 10.0, 0.2
_COMPONENTS, _PROJECTED_EXCERPTS, _MOST_TIMED = 256, 150, 1000


class UntimedFeatures:
    def __init__(self, encoder_dir: Path | None, work_dir: Path, launcher: Launcher) -> None:
        """The recordings' features are mapped from files in `work_dir`, so that memory does not grow with them."""
        self._encoder = encoder_dir if has_frozen_layers(encoder_dir) else None
        self._extractor = frozen_front_end(self._encoder).extractor() if self._encoder else Extractor(FeatureConfig())
        self._work_dir = work_dir
        self._launcher = launcher
        self._projection: Projection | None = None
        self.frame_ms = self._extractor.config.frame_ms
        self.context_ms = ENCODER_CONTEXT_MS if self._encoder else CEPSTRAL_CONTEXT_MS

    def of_recordings(self, untimed: DataDir, lines: Mapping[str, Sequence[Line]]) -> dict[str, LongRecording]:
        """Those that have any sound."""
        excerpts, quiet = self._excerpts(untimed)
        source = self._source(excerpts)
        members = excerpts.by_recording(excerpts.utterances)
        recordings = {}
        if self._encoder:
            sample = source.read(evenly_spaced(excerpts.utterances, _PROJECTED_EXCERPTS))
            self._projection = Projection.estimate((frames for _, frames in sample), _COMPONENTS)
        for number, (key, seconds) in enumerate(utterance_seconds(untimed).items()):
            times = []
            is_quiet = []
            width = 0
            with open(path := self._work_dir / f"{number}.feats", "wb") as stream:
                for name, frames in source.read(members.get(key, [])):
                    stream.write((feats := self._reduced(frames)).tobytes())
                    places = np.arange(len(feats))
                    width = feats.shape[1]
                    times.append(excerpts.segment(name).start + places * self.frame_ms / 1000)
                    is_quiet.append(quiet[name].take(places * self.frame_ms // HOP_MS, mode="clip"))
            if times:
                mapped = np.memmap(path, np.float16, "r").reshape(-1, width)
                recordings[key] = LongRecording(
                    lines[key], mapped, np.concatenate(times), np.concatenate(is_quiet), seconds
                )
        return recordings

    def of_timed(self, timed: DataDir) -> list[Example]:
        """Call it after `of_recordings`."""
        if not timed.utterances:
            return []
        source = self._source(sample := timed.subset(evenly_spaced(timed.utterances, _MOST_TIMED)))
        return [(self._reduced(frames), sample.text[key]) for key, frames in source.read(sample.utterances)]

    def discard(self) -> None:
        shutil.rmtree(self._work_dir)

    def _excerpts(self, untimed: DataDir) -> tuple[DataDir, dict[str, np.ndarray]]:
        """The recordings cut at their pauses, and which times of each excerpt are quiet."""
        tables: dict[str, Table] = {"wav.scp": {}, "segments": {}}
        quiet = {}
        rate = self._extractor.config.sample_rate
        for key in untimed.utterances:
            tables["wav.scp"][key] = untimed.source(untimed.segment(key).recording)
            for start, samples in cut_at_pauses(source_blocks(tables["wav.scp"][key], rate), rate, _EXCERPT_SECONDS):
                if len(samples) >= _SHORTEST_SECONDS * rate:
                    tables["segments"][name := f"{key}-{round(start * 1000):09}"] = (
                        f"{key} {start:.3f} {start + len(samples) / rate:.3f}"
                    )
                    quiet[name] = quiet_times(samples, rate)
        if not quiet:
            raise UserError(f"The recordings of {untimed.path} have no sound.", "Check them, and --channel.")
        return DataDir(self._work_dir, tables), quiet

    def _source(self, data: DataDir) -> FeatureSource:
        data.write(directory := self._work_dir / ("timed" if "text" in data.tables else "long"))
        if self._encoder:
            (self._work_dir.parents[1] / FOLDER).mkdir(exist_ok=True)  # the recipe's own store, which outlives this
            compute_frames(self._encoder, [directory], self._launcher, "auto", with_copies=False)
        return FeatureSource(DataDir.load(directory), self._extractor)

    def _reduced(self, frames: np.ndarray) -> np.ndarray:
        """(T, D) -> (T, C) in half precision"""
        if self._projection:
            return self._projection(frames).astype(np.float16)
        static = static_cepstra(frames, is_log_mel=True)
        return add_deltas(static - static.mean(axis=0)).astype(np.float16)
