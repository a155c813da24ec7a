"""Cutting a hypothesis into the phrases of an annotation file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from asrtk.text.scripts import ends_sentence
from asrtk.text.timed import TimedLabel, phrase_of, text_of, with_margins

_PAUSE_SECONDS = 0.6  # ends a phrase
_PHRASE_SECONDS, _PHRASE_CHARS = 7.0, 84  # what fits two lines of subtitles
_COMMA_SECONDS = 0.2  # in choosing where to cut a long phrase, a comma is worth a pause of this length


def phrases_of(words: Sequence[TimedLabel], seconds: float, written: bool = True) -> list[TimedLabel]:
    """Runs of words that are short enough to read at a glance. None spans a pause, two sentences or two speakers."""
    cuts = [place for place, pair in enumerate(pairwise(words), 1) if _is_boundary(*pair)]
    shown = [replace(word, text=word.written) if written and word.written else word for word in words]
    runs = (run for start, end in pairwise([0, *cuts, len(words)]) if start < end for run in _short(shown[start:end]))
    return with_margins([phrase_of(run) for run in runs], seconds)


def _is_boundary(word: TimedLabel, following: TimedLabel) -> bool:
    is_pause = following.start - word.end >= _PAUSE_SECONDS
    return is_pause or word.speaker != following.speaker or ends_sentence(word.written)


def _short(words: list[TimedLabel]) -> Iterator[list[TimedLabel]]:
    if len(words) == 1 or (words[-1].end - words[0].start <= _PHRASE_SECONDS and len(text_of(words)) <= _PHRASE_CHARS):
        yield words
        return

    def fitness(cut: int) -> float:
        return words[cut].start - words[cut - 1].end + _COMMA_SECONDS * words[cut - 1].written.endswith(",")

    cut = max(range(max(1, len(words) // 4), len(words) - len(words) // 4), key=fitness)
    yield from _short(words[:cut])
    yield from _short(words[cut:])
