"""From the rough times of a transcript's words to those of a forced alignment, in flat memory."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asrtk.inference.recordings import Recording
from asrtk.models.phone_aligner import PhoneAligner
from asrtk.text.normalize import Normalizer
from asrtk.text.timed import TimedLabel

_REACH_SECONDS = 0.4  # beyond a line's rough times
_JOINED_GAP_SECONDS = 0.3  # lines that are nearer are aligned as one, so that the aligner finds their boundary
_LONGEST_STRETCH_SECONDS = 20.0
_LONGEST_MARGIN_SECONDS = 5.0  # around the words of a longer one
_BATCH_SECONDS = 300.0  # within which the aligner adapts to each speaker


class _Run(NamedTuple):
    """Words that are aligned together, each with the number of its phrase."""

    start: float
    end: float
    words: list[tuple[int, TimedLabel]]

    def as_phrase(self) -> TimedLabel:
        words = tuple(word for _, word in self.words)
        return TimedLabel(self.start, self.end, "", speaker=words[0].speaker, parts=words)


def force_aligned(
    phrases: Sequence[TimedLabel],
    recording: Recording,
    aligner: PhoneAligner,
    normalizer: Normalizer,
    keeps_times: bool,
) -> list[tuple[TimedLabel, ...]]:
    """Return each phrase's words, with their phones. With `keeps_times`, none leaves the time of its phrase.

    The words of a phrase that is too short for them keep their rough times, and have no phones.
    """
    numbered = [[(number, word) for word in phrase.words] for number, phrase in enumerate(phrases)]
    if keeps_times:
        runs = [_Run(phrase.start, phrase.end, words) for phrase, words in zip(phrases, numbered, strict=True) if words]
    else:
        runs = _runs_of_lines(numbered)
    runs = sorted((part for run in runs for part in _short(run)), key=lambda run: run.start)
    found: list[list[TimedLabel]] = [[] for _ in phrases]
    for batch in _batches(runs, recording):
        stretches = [(run.as_phrase(), samples) for run, samples in batch]
        for (run, _), words in zip(batch, aligner.align(stretches, normalizer), strict=True):
            is_aligned = any(word.phones for word in words)
            for (number, _), word in zip(run.words, words, strict=True):
                if word.phones or not is_aligned:  # a dash between two words is none
                    found[number].append(word)
    return [tuple(words) or phrase.words for phrase, words in zip(phrases, found, strict=True)]


def _runs_of_lines(lines: Sequence[list[tuple[int, TimedLabel]]]) -> list[_Run]:
    groups: list[list[tuple[int, TimedLabel]]] = []
    for words in lines:
        first = words[0][1]
        last = groups[-1][-1][1] if groups else None
        if last and last.speaker == first.speaker and first.start - last.end < _JOINED_GAP_SECONDS:
            groups[-1] += words
        else:
            groups.append([*words])
    limits = [0.0, *(_between(before[-1][1], after[0][1]) for before, after in pairwise(groups)), np.inf]
    return [
        _Run(max(low, words[0][1].start - _REACH_SECONDS), min(high, words[-1][1].end + _REACH_SECONDS), words)
        for words, (low, high) in zip(groups, pairwise(limits), strict=False)
    ]


def _short(run: _Run) -> Iterator[_Run]:
    """Cut it at long pauses near its middle, best between two words that were recognised."""
    words = [word for _, word in run.words]
    if run.end - run.start > _LONGEST_STRETCH_SECONDS:
        start = max(run.start, min(word.start for word in words) - _LONGEST_MARGIN_SECONDS)
        run = run._replace(start=start, end=min(run.end, max(word.end for word in words) + _LONGEST_MARGIN_SECONDS))
    if run.end - run.start <= _LONGEST_STRETCH_SECONDS or len(words) == 1:
        yield run
        return

    def fitness(cut: int) -> tuple[bool, float]:
        return not (words[cut - 1].is_doubtful or words[cut].is_doubtful), words[cut].start - words[cut - 1].end

    cut = max(range(max(1, len(words) // 4), len(words) - len(words) // 4), key=fitness)
    middle = min(max(_between(words[cut - 1], words[cut]), run.start), run.end)
    yield from _short(_Run(run.start, middle, run.words[:cut]))
    yield from _short(_Run(middle, run.end, run.words[cut:]))


def _between(before: TimedLabel, after: TimedLabel) -> float:
    return round((before.end + after.start) / 2, 3)


def _batches(runs: Sequence[_Run], recording: Recording) -> Iterator[list[tuple[_Run, np.ndarray]]]:
    """Yield the runs with their samples (N,). The batches are of one length, so the last has enough to adapt on."""
    total = sum(run.end - run.start for run in runs)
    size = total / max(1, np.ceil(total / _BATCH_SECONDS))
    batch = []
    seconds = 0.0
    for run, stretch in zip(runs, recording.stretches([(run.start, run.end) for run in runs]), strict=True):
        batch.append((run, stretch.samples()))
        seconds += run.end - run.start
        if seconds >= size:
            yield batch
            batch = []
            seconds = 0.0
    yield batch
