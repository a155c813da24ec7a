"""Phrases as subtitles that can be read: two short lines, for a few seconds."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import replace

from asrtk.inference.phrases import short_runs
from asrtk.text.scripts import is_unspaced
from asrtk.text.timed import TimedLabel, phrase_of, with_margins

_LINE_CHARS, _LINES = 42, 2


def short_cues(phrase: TimedLabel, shown: Callable[[TimedLabel], str]) -> list[TimedLabel]:
    """Cut a phrase that is too long. `shown` gives what a viewer would read of a part."""

    def fits(words: list[TimedLabel]) -> bool:
        return len(_lines(shown(phrase_of(words)), _LINE_CHARS)) <= _LINES

    runs = [*short_runs(_covering_words(phrase), fits)] if phrase.words else []
    if len(runs) < 2:
        return [phrase]
    cues = with_margins([*map(phrase_of, runs)], phrase.end)
    return [replace(cue, start=max(cue.start, phrase.start), is_checked=phrase.is_checked) for cue in cues]


def wrapped(text: str) -> str:
    """Return it in the fewest lines, of lengths as even as can be."""
    fewest = _lines(text, _LINE_CHARS)
    widths = range(math.ceil(len(text) / max(1, len(fewest))) - 1 or 1, _LINE_CHARS)
    even = (lines for width in widths if len(lines := _lines(text, max(1, width))) == len(fewest))
    return "\n".join(next(even, fewest) if len(fewest) > 1 else fewest)


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=any(map(is_unspaced, text)), break_on_hyphens=False)


def _covering_words(phrase: TimedLabel) -> list[TimedLabel]:
    """What was typed and not said, such as a remark, goes with the word before it, or else with the first."""
    words: list[TimedLabel] = []
    leading = ""
    for text in phrase.text.split():
        if len(words) < len(phrase.words) and phrase.words[len(words)].text == text:
            words.append(replace(phrase.words[len(words)], text=leading + text))
            leading = ""
        elif words:
            words[-1] = replace(words[-1], text=f"{words[-1].text} {text}")
        else:
            leading += f"{text} "
    return words or [phrase]
