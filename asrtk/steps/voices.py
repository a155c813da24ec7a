"""Storing the voices of a corpus's speakers in a model, so that it can name them."""

import logging
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.audio.read import resample
from asrtk.corpus.splits.choosing import has_speakers
from asrtk.errors import UserError
from asrtk.inference.diarisation import Diarisation
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances, utterance_seconds
from asrtk.models.directory import find_model_dir
from asrtk.seeds import derive_seed
from asrtk.speakers.chunks import ChunkCollector
from asrtk.speakers.names import VOICES_FILE, KnownVoices
from asrtk.speakers.networks import RATE, unit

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
    networks = recogniser.speaker_networks
    embeddings: dict[str, np.ndarray] = {}
    features = recogniser.features
    collector = ChunkCollector()
    speakers: list[str] = []  # of each chunk
    with progress.showing("learn-voices", len(chosen), "utterances"):
        for key, samples in read_utterances(data, chosen, features.sample_rate):
            if isinstance(samples, np.ndarray) and samples.any():
                recording = Recording(key, [samples], features.sample_rate, is_speech=True)
                for segment in recogniser.segments_of(recording, Diarisation()):
                    assert segment.utterance.speaker_frames is not None
                    collector.add_frames(segment.best.words, segment.utterance.speaker_frames, features.frame_ms)
                if networks:
                    own = networks.embedding(resample(samples, features.sample_rate, RATE)) * len(samples)
                    embeddings[data.speaker(key)] = embeddings.get(data.speaker(key), 0) + own
                speakers += [data.speaker(key)] * (len(collector.word_counts) - len(speakers))
            progress.advance()
    if not speakers:
        raise UserError(f"The model hears no words in {data_dir}.", "Give the data that it was trained on.")
    names, labels = np.unique(speakers, return_inverse=True)
    known = KnownVoices.learn(names.tolist(), collector.chunks(), labels, collector.whitening())
    if networks:
        known = replace(known, embeddings=unit(np.array([embeddings[name] for name in known.names])))
    known.save(model_dir)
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
