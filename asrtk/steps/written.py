"""Stage 6: teaching a model the capitals and punctuation of its transcripts."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.alignment.long_text import align_lines
from asrtk.alignment.typed import Line
from asrtk.features.source import FeatureSource
from asrtk.files import file_digest
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.models.backend import TorchBackend
from asrtk.models.directory import Model, find_model_dir, network_files
from asrtk.runs.experiment import DECODE_REMEDY
from asrtk.search.scorer import SearchConfig
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.text.timed import Word
from asrtk.text.tokens import Tokenizer
from asrtk.training.written import is_written, train_written
from asrtk.written.cues import word_sounds
from asrtk.written.tokens import Token, tokens_of

log = logging.getLogger(__name__)

_MOST_SECONDS, _LEAST_WORDS, _BATCH = 2 * 3600, 20, 32
_LEAST_CONFIDENCE = 0.3  # with less, the model has not heard the words, and their times mean nothing


def learn_written(model_dir: Path, data_dir: Path, device: str) -> None:
    """It leaves nothing if the transcripts have neither."""
    model_dir, data = find_model_dir(model_dir), DataDir.load(data_dir, need_text=True)
    keys, normalizer = _sample(data), Tokenizer.load(model_dir).normalizer
    typed = {key: tokens for key in keys if (tokens := tokens_of(data.text[key], normalizer))}

    def build(scratch: Path) -> None:
        if not is_written([token for tokens in typed.values() for token in tokens]):
            return
        recogniser = Recogniser(TorchBackend(Model.load(model_dir, device)), SearchConfig(method="greedy"))
        tokens: list[Token] = []
        words: list[Word] = []
        sounds, ends, clock, before = [], set(), 0.0, None
        with progress.showing("train-written", len(typed), "utterances"):
            for key, seconds, heard, sound in _heard(recogniser, data, typed, device):
                here = data.segment(key)
                clock += max(0.0, here.start - before.end) if before and before.recording == here.recording else 0.0
                words += [replace(word, start=clock + word.start, end=clock + word.end) for word in heard]
                tokens += typed[key]
                sounds.append(sound)
                ends.add(len(tokens) - 1)
                clock, before = clock + seconds, here
        if len(words) >= _LEAST_WORDS:
            train_written(tokens, words, np.concatenate(sounds), ends, normalizer.config.dotless_i).save(scratch)
            log.info("%s: learnt capitals and punctuation from %d words.", model_dir, len(words))

    digests = [file_digest(path) for path in network_files(model_dir) if path.is_file()]
    Step("train-written", model_dir, DECODE_REMEDY, [digests, typed, "example_counts"], []).run(build, quiet=True)


def _sample(data: DataDir) -> list[str]:
    """People's transcripts, in the order of their speech. Of a large corpus, some whole recordings."""
    own = [key for key in data.utterances if key not in data.tables.get(MODEL_LABELLED, {})]
    seconds, recordings, keys, total = utterance_seconds(data), data.by_recording(own), [], 0.0
    for recording in sorted(recordings, key=derive_seed):
        for key in recordings[recording]:
            keys += [key] if (total := total + seconds[key]) <= _MOST_SECONDS else []
    return sorted(keys, key=data.segment)


def _heard(
    recogniser: Recogniser, data: DataDir, typed: Mapping[str, Sequence[Token]], device: str
) -> Iterator[tuple[str, float, Sequence[Word], np.ndarray]]:
    """Each utterance's length, its words with the times that the recogniser gives them, and their sounds."""
    front_end = recogniser.model.front_end
    source, keys, tokenizer = FeatureSource.for_model(data, front_end, device), [*typed], recogniser.model.tokenizer
    for start in range(0, len(keys), _BATCH):
        frames = dict(source.read(keys[start : start + _BATCH]))
        batch = [key for key in keys[start : start + _BATCH] if key in frames]
        for key, (found, *_) in zip(
            batch, recogniser.recognise([frames[k] for k in batch]) if batch else [], strict=True
        ):
            line = Line(1, " ".join(token.word for token in typed[key]))
            for phrase in align_lines([line], found.words, found.seconds, tokenizer, _LEAST_CONFIDENCE).phrases:
                sounds = word_sounds(phrase.words, front_end.cmvn.apply(frames[key]), source.config.frame_ms)
                yield key, found.seconds, phrase.words, sounds
        progress.advance(len(batch))
