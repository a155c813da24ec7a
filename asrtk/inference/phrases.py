"""Grouping a hypothesis's words into the phrases of an annotation file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from asrtk.text.leave_out import OVERLAP
from asrtk.text.scripts import ends_sentence
from asrtk.text.timed import TimedLabel, phrase_of, text_of, with_margins

_PAUSE_SECONDS = 0.6  # ends a phrase, for a model that has not learnt where its transcriber breaks
_MOST_SECONDS, _MOST_CHARS = 7.0, 84  # what fits two lines of subtitles
_COMMA_SECONDS = 0.2  # in choosing where to cut a long phrase, a comma is worth a pause of this length
_SHORTEST_MARK_SECONDS = 0.2


def phrases_of(words: Sequence[TimedLabel], seconds: float, written: bool = True) -> list[TimedLabel]:
    """No phrase has two speakers. Where the words do not say where phrases end, pauses and sentences end them."""
    cuts = [place for place, pair in enumerate(pairwise(words), 1) if _is_boundary(*pair)]
    runs = [as_shown(words[start:end], written) for start, end in pairwise([0, *cuts, len(words)]) if start < end]
    if any(word.break_after is None for word in words):
        runs = [part for run in runs for part in short_runs(run)]
    return with_margins([phrase_of(run) for run in runs], seconds)


def as_shown(words: Sequence[TimedLabel], written: bool) -> list[TimedLabel]:
    return [replace(word, text=word.written) if written and word.written else word for word in words]


def with_overlaps(phrases: Sequence[TimedLabel], overlaps: Sequence[TimedLabel]) -> list[TimedLabel]:
    """Add a phrase that says so, wherever a speaker speaks over another and has no words of her own."""
    marks = []
    for overlap in overlaps:
        own = [one for one in phrases if one.speaker == overlap.speaker and one.end > overlap.start]
        start = overlap.start
        for stop, resume in [*((one.start, one.end) for one in own if one.start < overlap.end), (overlap.end, 0.0)]:
            if stop - start >= _SHORTEST_MARK_SECONDS:
                marks.append(phrase_of([TimedLabel(start, stop, OVERLAP, 0.0, overlap.speaker)]))
            start = resume
    return sorted([*phrases, *marks], key=lambda phrase: phrase.start)


def _is_boundary(word: TimedLabel, following: TimedLabel) -> bool:
    if word.speaker != following.speaker:
        return True
    if word.break_after is not None:
        return word.break_after
    return following.start - word.end >= _PAUSE_SECONDS or ends_sentence(word.written)


def short_runs(
    words: list[TimedLabel], fits: Callable[[list[TimedLabel]], bool] = lambda words: len(text_of(words)) <= _MOST_CHARS
) -> Iterator[list[TimedLabel]]:
    """Cut words at their best pauses, until each run can be read at a glance."""
    if len(words) == 1 or (words[-1].end - words[0].start <= _MOST_SECONDS and fits(words)):
        yield words
        return

    def fitness(cut: int) -> float:
        before = words[cut - 1]
        return words[cut].start - before.end + _COMMA_SECONDS * (before.written or before.text).endswith((",", "."))

    cut = max(range(max(1, len(words) // 4), len(words) - len(words) // 4), key=fitness)
    yield from short_runs(words[:cut], fits)
    yield from short_runs(words[cut:], fits)
