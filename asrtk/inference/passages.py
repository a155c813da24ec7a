"""A data directory's segments in their context: as passages of uncut audio, each with the segments in it."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances, utterance_seconds
from asrtk.text.timed import TimedLabel

_MOST_GAP_SECONDS = 10.0  # a longer one is speech that nobody has transcribed, or that is in another set
_MOST_SECONDS = 600.0  # a passage is held in memory
_JOINED_SECONDS = 120.0


class Passage(NamedTuple):
    recording: str  # or "" for clips that are to be joined
    start: float
    end: float
    keys: list[str]  # in order


def spans_by_source(sets: Sequence[DataDir]) -> dict[str, list[tuple[float, float]]]:
    spans: dict[str, list[tuple[float, float]]] = {}
    for data in sets:
        for key in data.utterances if "wav.scp" in data.tables else ():
            recording, start, end = data.segment(key)
            spans.setdefault(data.source(recording), []).append((start, end))
    return spans


def uncut_passages(data: DataDir, others: Sequence[DataDir] = ()) -> list[Passage]:
    """Return the runs of several segments of one recording, with no segment of `others` among them."""
    taken = spans_by_source(others)
    seconds = utterance_seconds(data)
    passages: list[Passage] = []
    for recording, keys in data.by_recording(data.utterances).items():
        blockers = taken.get(data.source(recording), [])
        for key in sorted(keys, key=data.segment):
            start = data.segment(key).start
            last = passages[-1] if passages and passages[-1].recording == recording else None
            reached = last.end if last else 0.0
            is_near = start - reached <= _MOST_GAP_SECONDS and not any(
                reached < (a + b) / 2 < start for a, b in blockers
            )
            if last and is_near and start - last.start < _MOST_SECONDS:
                passages[-1] = last._replace(end=max(reached, start + seconds[key]), keys=[*last.keys, key])
            else:
                passages.append(Passage(recording, reached if is_near else start, start + seconds[key], [key]))
    return [passage for passage in passages if len(passage.keys) > 1]


def joined_clips(data: DataDir, keys: Sequence[str]) -> list[Passage]:
    """Return passages of utterances that have no context, joined speaker by speaker in the order of their ids."""
    seconds = utterance_seconds(data)
    has_speakers = len(data.by_speaker()) < len(data.utterances)
    passages = []
    for _, group in groupby(sorted(keys), key=lambda key: has_speakers and data.speaker(key)):
        own = [*group]
        numbers = [total // _JOINED_SECONDS for total in accumulate(seconds[key] for key in own)]
        for _, pairs in groupby(zip(numbers, own, strict=True), key=lambda pair: pair[0]):
            joined = [key for _, key in pairs]
            passages.append(Passage("", 0.0, sum(seconds[key] for key in joined), joined))
    return passages


def read_passages(
    data: DataDir, passages: Sequence[Passage], sample_rate: int
) -> Iterator[tuple[Passage, Recording, list[TimedLabel]]]:
    """Yield each with its audio, and with its segments at their times in that. Each file is read once."""
    seconds = utterance_seconds(data)

    def label(key: str, start: float) -> TimedLabel:
        return TimedLabel(start, start + seconds[key], data.text[key], speaker=data.speaker(key))

    for recording, group in groupby(sorted(passages), key=lambda passage: passage.recording):
        own = [*group]
        if recording:
            whole = Recording.of_source(data.source(recording), sample_rate)
            for passage, audio in zip(own, whole.stretches([one[1:3] for one in own], is_speech=False), strict=True):
                yield passage, audio, [label(key, data.segment(key).start - passage.start) for key in passage.keys]
            continue
        for passage in own:
            found = dict(read_utterances(data, passage.keys, sample_rate))
            clips = {key: clip for key in passage.keys if isinstance(clip := found[key], np.ndarray)}
            starts = accumulate((len(clip) / sample_rate for clip in clips.values()), initial=0.0)
            yield passage, Recording(passage.keys[0], [*clips.values()], sample_rate), [*map(label, clips, starts)]
