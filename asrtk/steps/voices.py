"""Storing the voices of a corpus's speakers in a model, so that it can name them."""

import logging
from itertools import accumulate
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.corpus.splits.choosing import has_speakers
from asrtk.errors import UserError
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances, utterance_seconds
from asrtk.models.directory import find_model_dir
from asrtk.seeds import derive_seed
from asrtk.speakers.chunks import ChunkCollector
from asrtk.speakers.names import VOICES_FILE, KnownVoices

log = logging.getLogger(__name__)

_LEAST_SECONDS, _MOST_SECONDS, _MOST_SPEAKERS = 10, 60, 200
_SHORTEST_SECONDS = 0.3


def learn_voices(model_dir: Path, data_dir: Path, device: str) -> None:
    model_dir = find_model_dir(model_dir)
    data = DataDir.load(data_dir)
    if not (chosen := _samples(data) if has_speakers(data) and "wav.scp" in data.tables else []):
        raise UserError(
            f"{data_dir} has no named speaker with {_LEAST_SECONDS} s of audio in several utterances.",
            "Name the speakers in the corpus, by folders, by a table's column or as ELAN's participants.",
        )
    recogniser = Recogniser.load(model_dir, device)
    diarisation = recogniser.diarisation("auto")
    features = recogniser.features
    collector = ChunkCollector()
    speakers: list[str] = []  # of each chunk
    with progress.showing("learn-voices", len(chosen), "utterances"):
        for key, samples in read_utterances(data, chosen, features.sample_rate):
            if isinstance(samples, np.ndarray) and samples.any():
                recording = Recording(key, [samples], features.sample_rate, is_speech=True)
                for segment in recogniser.segments_of(recording, diarisation):
                    assert segment.utterance.speaker_frames is not None
                    collector.add_frames(segment.best.words, segment.utterance.speaker_frames, features.frame_ms)
                speakers += [data.speaker(key)] * (len(collector.word_counts) - len(speakers))
            progress.advance()
    if not speakers:
        raise UserError(f"The model hears no words in {data_dir}.", "Give the data that it was trained on.")
    names, labels = np.unique(speakers, return_inverse=True)
    KnownVoices.learn(names.tolist(), collector.chunks(), labels, collector.whitening()).save(model_dir)
    log.info("%s has %d voices. Delete it to share the model without them.", model_dir / VOICES_FILE, len(names))


def _samples(data: DataDir) -> list[str]:
    seconds = utterance_seconds(data)
    samples = []
    for keys in data.by_speaker().values():
        keys = sorted((key for key in keys if seconds[key] >= _SHORTEST_SECONDS), key=derive_seed)
        if len(keys) > 1 and (total := sum(map(seconds.__getitem__, keys))) >= _LEAST_SECONDS:
            starts = accumulate(map(seconds.__getitem__, keys), initial=0.0)
            samples.append((total, [key for key, start in zip(keys, starts, strict=False) if start < _MOST_SECONDS]))
    return [key for _, keys in sorted(samples, reverse=True)[:_MOST_SPEAKERS] for key in keys]
