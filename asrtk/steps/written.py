"""Stage 6: teaching a model the capitals and punctuation of its transcripts."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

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
from asrtk.runs.directory import DECODE_REMEDY
from asrtk.search.scorer import SearchConfig
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Tokenizer
from asrtk.training.written import is_written, train_written
from asrtk.written.cues import word_sounds
from asrtk.written.tokens import Token, tokens_of

log = logging.getLogger(__name__)

_MOST_SECONDS = 2 * 3600
_LEAST_WORDS = 20
_LEAST_CONFIDENCE = 0.3  # with less, the model has not heard the words, and their times mean nothing


def learn_written(model_dir: Path, data_dir: Path, device: str) -> None:
    """It leaves nothing if the transcripts have neither."""
    model_dir = find_model_dir(model_dir)
    data = DataDir.load(data_dir, need_text=True)
    keys = _sample(data)
    normalizer = Tokenizer.load(model_dir).normalizer
    typed = {key: tokens for key in keys if (tokens := tokens_of(data.text[key], normalizer))}

    def build(scratch: Path) -> None:
        if not is_written([token for tokens in typed.values() for token in tokens]):
            return
        recogniser = Recogniser(TorchBackend(Model.load(model_dir, device)), SearchConfig(method="greedy"))
        with progress.showing("train-written", len(typed), "utterances"):
            timed = dict(_timed_words(recogniser, data, typed))
        tokens: list[Token] = []
        words: list[TimedLabel] = []
        sounds = []
        ends = set()
        clock = 0.0
        before = None
        for key in filter(timed.__contains__, typed):
            here = data.segment(key)
            if before and before.recording == here.recording:
                clock += max(0.0, here.start - before.end)
            words += [word.shifted(clock) for word in timed[key].words]
            tokens += typed[key]
            sounds.append(timed[key].sounds)
            ends.add(len(tokens) - 1)
            clock += timed[key].seconds
            before = here
        if len(words) >= _LEAST_WORDS:
            train_written(tokens, words, np.concatenate(sounds), ends, normalizer.config.dotless_i).save(scratch)
            log.info("%s: learnt capitals and punctuation from %d words.", model_dir, len(words))

    digests = [file_digest(path) for path in network_files(model_dir) if path.is_file()]
    Step("train-written", model_dir, DECODE_REMEDY, [digests, typed], [], revision=2).run(build, quiet=True)


def _sample(data: DataDir) -> list[str]:
    """People's transcripts, in the order of their speech. Of a large corpus, some whole recordings."""
    own = [key for key in data.utterances if key not in data.tables.get(MODEL_LABELLED, {})]
    seconds = utterance_seconds(data)
    recordings = data.by_recording(own)
    keys = []
    total = 0.0
    for recording in sorted(recordings, key=derive_seed):
        for key in recordings[recording]:
            keys += [key] if (total := total + seconds[key]) <= _MOST_SECONDS else []
    return sorted(keys, key=data.segment)


class _TimedWords(NamedTuple):
    seconds: float  # of the utterance
    words: Sequence[TimedLabel]
    sounds: np.ndarray  # (words, S)


def _timed_words(
    recogniser: Recogniser, data: DataDir, typed: Mapping[str, Sequence[Token]]
) -> Iterator[tuple[str, _TimedWords]]:
    """Give each utterance's typed words the times at which the recogniser finds them."""
    front_end = recogniser.model.front_end
    tokenizer = recogniser.model.tokenizer
    for segment in recogniser.recognise_data(FeatureSource(data, recogniser.extractor), [*typed]):
        line = Line(1, " ".join(token.word for token in typed[segment.key]))
        for phrase in align_lines([line], segment.best.words, segment.seconds, tokenizer, _LEAST_CONFIDENCE).phrases:
            frames = front_end.cmvn.apply(segment.utterance.frames)
            sounds = word_sounds(phrase.words, frames, front_end.features.frame_ms)
            yield segment.key, _TimedWords(segment.seconds, phrase.words, sounds)
