"""A transcript as someone typed it, cut into the lines that get a time each."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from asrtk.text.line_numbers import without_numbers
from asrtk.text.scripts import SENTENCE_END
from asrtk.text.speaker_prefix import without_prefixes

_PARAGRAPH_CHARS = 160  # a longer line is cut at its sentences
_MOST_CHARS = 300  # and a longer sentence at its commas, or else anywhere
_BREAKS = [re.compile(pattern) for pattern in (r"[,،、，]\s+|[、，]", r"\s+", r"(?<=\w)(?=\w)")]
_NO_FULL_STOP = re.compile(r"(?:[;:；]|\b\w\.)$")  # the last is an initial


class Line(NamedTuple):
    number: int  # in the file, from 1. The sentences of a paragraph share it.
    text: str  # as typed, without its speaker's prefix
    speaker: str = ""
    label: str = ""  # the number that was typed before it


def typed_lines(text: str) -> list[Line]:
    """A speaker goes on speaking until the next prefix."""
    rows = {number: line.strip() for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    numbered = without_numbers([*rows.values()])
    spoken = without_prefixes([rest for _, rest in numbered])
    lines = []
    speaker = label = ""
    for number, (own_label, _), (name, rest) in zip(rows, numbered, spoken, strict=True):
        speaker = name or speaker
        label = own_label or label  # one on a line by itself is the next line's
        sentences = _sentences(rest) if len(rest) > _PARAGRAPH_CHARS else [rest]
        for part in (part for sentence in sentences for part in _short(sentence) if part):
            lines.append(Line(number, part, speaker, label))
            label = ""
    return lines


def _sentences(paragraph: str) -> list[str]:
    cuts = [
        end.end()
        for end in SENTENCE_END.finditer(paragraph)
        if not _NO_FULL_STOP.search(paragraph[max(0, end.start() - 3) : end.start()].rjust(3))
    ]
    return [paragraph[start:end].strip() for start, end in pairwise([0, *cuts, len(paragraph)])]


def _short(text: str) -> Iterator[str]:
    if (size := len(text)) <= _MOST_CHARS:
        yield text
        return
    places = ([found.end() for found in breaks.finditer(text, size // 4, size - size // 4)] for breaks in _BREAKS)
    cut = min(next(filter(None, places), [size // 2]), key=lambda place: abs(2 * place - size))
    yield from _short(text[:cut].rstrip())
    yield from _short(text[cut:].lstrip())
