"""SubRip and WebVTT subtitles.

pysubs2 makes words of WebVTT's notes and cue names, and of a mistyped line of times, so they are read here.
"""

import html
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier, in_order
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.text.timed import TimedLabel

_TIME = r"(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2})(?:[,.:](\d{1,6}))?"
_CUE = re.compile(rf"{_TIME}\s*--?>\s*{_TIME}(?:\s.*)?")
_BROKEN_CUE = re.compile(r"[\d:,. -]{5,40}-->")
_VOICE = re.compile(r"<v(?:\.[^\s<>]{0,99})?\s+([^<>]{1,200})>")
_BREAK = re.compile(r"<br ?/?>|\\[Nn](?=\S)")
_STYLE = re.compile(
    r"<rt>[^<>]{0,200}|</?(?:[biusvc]|em|strong|font|span|lang|ruby|rt)(?:[\s.][^<>]{0,200})?>|<[\d:.]{5,20}>"
    r"|\{(?:\\[^{}]{0,200}|/?[biu])\}",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&#?\w{1,8};")
_TOUCHING_SECONDS = 0.15
_LEAST_ROLLING = 0.25  # of the cues. In other files, a line that comes twice was said twice.


class _Cue(NamedTuple):
    start: float
    end: float
    markup: str

    @property
    def lines(self) -> list[str]:
        return [*filter(None, map(without_style, _BREAK.sub("\n", self.markup).split("\n")))]


def read_subtitles(path: Path) -> list[Tier]:
    return parse_subtitles(read_text(path, MAX_ANNOTATION_BYTES), path)


def are_subtitles(text: str) -> bool:
    return text.startswith("WEBVTT") or any(map(_CUE.fullmatch, text[:200].split("\n")[1:2]))


def parse_subtitles(text: str, path: Path) -> list[Tier]:
    """A tier for each of WebVTT's voices. A cue's text keeps its line breaks."""
    cues = _cues(text, path)
    tiers = dict[str, list[TimedLabel]]()
    for cue, annotation in _without_rolling(cues):
        voices = {html.unescape(name).strip() for name in _VOICE.findall(cue.markup)}
        tiers.setdefault(voices.pop() if len(voices) == 1 else "", []).append(annotation)
    return [Tier("subtitles", annotations, participant=speaker) for speaker, annotations in (tiers or {"": []}).items()]


def without_style(text: str) -> str:
    return " ".join(_ENTITY.sub(lambda entity: html.unescape(entity[0]), _STYLE.sub("", text)).split())


def _cues(text: str, path: Path) -> list[_Cue]:
    """A cue starts at its line of times, so lost numbers and blank lines do no harm."""
    is_webvtt = text.lstrip().startswith("WEBVTT")
    cues = list[tuple[float, float, list[str]]]()
    for number, raw in enumerate(text.split("\n"), 1):
        if match := _CUE.fullmatch(line := raw.strip()):
            if cues and (lines := cues[-1][2]) and lines[-1].isdecimal():
                lines.pop()  # this cue's number
            cues.append((_seconds(*match.groups()[:4]), _seconds(*match.groups()[4:]), []))
        elif _BROKEN_CUE.match(line) or (line and not (cues or is_webvtt or line.isdecimal())):
            raise UserError(f"{path}, line {number}: not a cue's times.", "Write them as 00:01:02,300 --> 00:01:04,000")
        elif cues:
            cues[-1][2].append(raw and (line or " "))
    # In WebVTT, what follows an empty line is a note, a style or the next cue's name.
    kept = (lines[: [*lines, ""].index("")] if is_webvtt else lines for _, _, lines in cues)
    return [_Cue(start, end, "\n".join(lines).strip()) for (start, end, _), lines in zip(cues, kept, strict=True)]


def _without_rolling(cues: list[_Cue]) -> list[tuple[_Cue, TimedLabel]]:
    """Captions that scroll, grow word by word, or move a highlight show each word many times. It counts once."""
    shown = [0, *(_repeated_words(*pair) for pair in pairwise(cues))]
    changed = sum(bool(count) and a.markup != b.markup for count, (a, b) in zip(shown[1:], pairwise(cues), strict=True))
    is_rolling = changed >= max(2, _LEAST_ROLLING * len(cues))
    kept_cues = list[tuple[_Cue, TimedLabel]]()
    for cue, count in zip(cues, shown, strict=False):
        lines = cue.lines
        count = count * is_rolling
        new = " ".join(lines).split()[count:]
        starts = [0, *accumulate(len(line.split()) for line in lines)]
        if count and not (new and count in starts):  # the line goes on
            first, begun = kept_cues.pop()
            kept_cues.append((first, TimedLabel(begun.start, cue.end, " ".join([begun.text, *new]))))
        else:
            kept_cues.append((cue, TimedLabel(cue.start, cue.end, "\n".join(lines[starts.index(count) :]))))
    return kept_cues


def _repeated_words(before: _Cue, cue: _Cue) -> int:
    """How many words a cue starts with that are the last lines of the one before."""
    lines = before.lines[-4:]
    words = " ".join(cue.lines).split()
    tails = (" ".join(lines[first:]).split() for first in range(len(lines)))
    is_touching = cue.start - before.end < _TOUCHING_SECONDS
    return next((len(tail) for tail in tails if is_touching and words[: len(tail)] == tail), 0)


def srt_lines(cues: Sequence[TimedLabel], seconds: float) -> Iterator[str]:
    for number, cue in enumerate(in_order(cues, seconds), 1):
        yield from (str(number), f"{stamp(cue.start)} --> {stamp(cue.end)}", cue.text, "")


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(int(hours or 0) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}"), 6)


def stamp(seconds: float, point: str = ",") -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{point}{milliseconds % 1000:03}"
