"""Stage 6: teaching a model how its transcripts are written: where segments end, and their capitals and punctuation."""

import logging
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, groupby, islice
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.alignment.long_text import align_lines
from asrtk.alignment.typed import Line
from asrtk.errors import AudioError
from asrtk.features.store import FrameStore
from asrtk.files import file_digests, read_lines
from asrtk.inference.passages import Passage, joined_clips, read_passages, uncut_passages
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import DRAFTED, MODEL_LABELLED, DataDir
from asrtk.lm.held_out import HeldOut
from asrtk.models.backend import TorchBackend
from asrtk.models.directory import Model, find_model_dir, network_files
from asrtk.runs.directory import DECODE_REMEDY, WITHOUT_DEV
from asrtk.search.scorer import SearchConfig
from asrtk.seeds import derive_seed
from asrtk.stamps import Step, require_files
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Tokenizer
from asrtk.training.written import WrittenText, train_written
from asrtk.written.cues import word_sounds
from asrtk.written.model import WrittenModel
from asrtk.written.tokens import tokens_of

log = logging.getLogger(__name__)

_MOST_SECONDS = 20 * 60  # are recognised uncut, which runs the encoder again
_MOST_TEXT_WORDS = 50_000
_MOST_TEXT_LINES = 20_000
_LEAST_WORDS = 20
_LEAST_CONFIDENCE = 0.3  # with less, the model has not recognised the words, and their times mean nothing


def learn_written(
    model_dir: Path, data_dir: Path, device: str, texts: Sequence[Path] = (), held_out: Sequence[Path] = ()
) -> None:
    """`texts` are plain text, whose lines that hold a sentence of the Kaldi text files `held_out` are left out."""
    model_dir = find_model_dir(model_dir)
    data = DataDir.load(data_dir, need_text=True)
    data = data.subset(set(data.utterances) - data.tables.get(MODEL_LABELLED, {}).keys())
    require_files([*texts, *held_out], "Check the path.")
    unwanted = HeldOut(held_out if texts else (), Tokenizer.load(model_dir).normalizer)
    more_lines = [*islice((line for path in texts for line in _usable_lines(path, unwanted)), _MOST_TEXT_LINES)]
    others = [DataDir.load(path.parent) for path in held_out if path.with_name("segments").is_file()]
    for directory in (model_dir, model_dir.parent / WITHOUT_DEV / "model"):
        if directory.is_dir() and "wav.scp" in data.tables:
            _learn(directory, data, _sample(data, others), device, more_lines)


def _usable_lines(path: Path, unwanted: HeldOut) -> Iterator[str]:
    """Yield them as they were written."""
    written = read_lines(path)
    for number, _, is_held_out in unwanted.read(path):
        line = next(line for own, line in written if own == number)
        if not is_held_out:
            yield line


def _learn(model_dir: Path, data: DataDir, passages: list[Passage], device: str, more_lines: Sequence[str]) -> None:
    normalizer = Tokenizer.load(model_dir).normalizer

    def unspoken(lines: Sequence[str]) -> WrittenText:
        counts = accumulate(len(line.split()) for line in lines)
        kept = [line for line, count in zip(lines, counts, strict=True) if count <= _MOST_TEXT_WORDS]
        return WrittenText.of_lines([tokens for line in kept if (tokens := tokens_of(line, normalizer))])

    def build(scratch: Path) -> None:
        recogniser = Recogniser(TorchBackend(Model.load(model_dir, device)), SearchConfig(method="greedy"))
        recogniser.store = FrameStore.of_model(model_dir, recogniser.features, fills=True)
        spoken: list[WrittenText] = []
        with progress.showing("train-written", len(passages), "passages"):
            for _, recording, segments in read_passages(data, passages, recogniser.features.sample_rate):
                with suppress(AudioError):
                    spoken += _timed_text(recogniser, recording, segments)
                progress.advance()
        if (count := sum(len(one.words) for one in spoken)) < _LEAST_WORDS:
            return
        others = sorted(set(data.utterances) - {key for passage in passages for key in passage.keys}, key=data.segment)
        texts = [unspoken([data.text[key] for key in others]), unspoken(more_lines)]
        if written := train_written(spoken, texts, normalizer.config.dotless_i):
            written.save(scratch)
            log.info("%s: learnt %s from %d spoken words.", model_dir, _what_it_knows(written), count)

    digests = file_digests(network_files(model_dir))
    settings = [digests, data.text, data.tables.get("segments"), passages, [*more_lines]]
    Step("train-written", model_dir, DECODE_REMEDY, settings, [], revision=3).run(build, quiet=True)


def _what_it_knows(written: WrittenModel) -> str:
    parts = {"where segments end": written.cutter, "capitals and punctuation": written.punctuator}
    return ", and ".join(name for name, part in parts.items() if part)


def _sample(data: DataDir, held_out: Sequence[DataDir]) -> list[Passage]:
    """Real context comes before joined clips, and segments that a person cut before those of a draft."""
    uncut = uncut_passages(data, held_out)
    alone = set(data.utterances) - {key for passage in uncut for key in passage.keys}
    drafted = data.tables.get(DRAFTED, {})

    def rank(passage: Passage) -> tuple[bool, bool, int]:
        return passage.keys[0] in drafted, not passage.recording, derive_seed(passage.keys[0])

    ranked = sorted([*uncut, *joined_clips(data, [*alone])], key=rank)
    before = accumulate((passage.end - passage.start for passage in ranked), initial=0.0)
    return [passage for passage, seconds in zip(ranked, before, strict=False) if seconds < _MOST_SECONDS]


def _timed_text(recogniser: Recogniser, recording: Recording, segments: Sequence[TimedLabel]) -> list[WrittenText]:
    """Give the typed words the times at which the recogniser finds them in uncut audio, and their sounds there."""
    front_end = recogniser.model.front_end
    tokenizer = recogniser.model.tokenizer
    typed = [tokens for segment in segments if (tokens := tokens_of(segment.text, tokenizer.normalizer))]
    found = [*recogniser.segments_of(recording)]
    if not found:
        return []
    lines = [Line(number, " ".join(token.word for token in tokens)) for number, tokens in enumerate(typed)]
    recognised = [word for segment in found for word in segment.words]
    alignment = align_lines(lines, recognised, recording.seconds, tokenizer, _LEAST_CONFIDENCE)
    unplaced = {line.number for line in alignment.unplaced}
    phrases = iter(alignment.phrases)
    starts = [segment.start for segment in found]
    frames = [front_end.cmvn.apply(segment.utterance.frames) for segment in found]

    def sound_of(word: TimedLabel) -> np.ndarray:
        place = max(0, bisect_right(starts, (word.start + word.end) / 2) - 1)
        return word_sounds([word.shifted(-starts[place])], frames[place], front_end.features.frame_ms)[0]

    texts = []
    for is_placed, run in groupby(enumerate(typed), key=lambda line: line[0] not in unplaced):
        own = [tokens for _, tokens in run]
        words = [word for phrase in islice(phrases, len(own) if is_placed else 0) for word in phrase.words]
        if is_placed and len(words) == sum(map(len, own)):
            texts.append(WrittenText.of_lines(own)._replace(words=words, sounds=np.array([*map(sound_of, words)])))
    return texts
