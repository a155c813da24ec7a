"""SubRip subtitles."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.tiers import MAX_ANNOTATION_BYTES, Annotation, Tier, in_order
from asrtk.errors import UserError
from asrtk.files import read_text

_TIME = r"(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2})(?:[,.:](\d{1,6}))?"
_CUE = re.compile(rf"{_TIME}\s*--?>\s*{_TIME}(?:\s.*)?")
_BROKEN_CUE = re.compile(r"[\d:,. -]{5,40}-->")
_STYLE = re.compile(r"</?(?:[bius]|font\b[^<>]{0,200})>|\{\\[^{}]{0,200}\}", re.IGNORECASE)


def read_srt(path: Path) -> list[Tier]:
    """One tier. A cue starts at its line of times, so lost numbers and blank lines do no harm."""
    cues: list[tuple[float, float, list[str]]] = []
    for number, line in enumerate(map(str.strip, read_text(path, MAX_ANNOTATION_BYTES).split("\n")), 1):
        if match := _CUE.fullmatch(line):
            if cues and (lines := cues[-1][2]) and lines[-1].isdecimal():
                lines.pop()  # this cue's number
            cues.append((_seconds(*match.groups()[:4]), _seconds(*match.groups()[4:]), []))
        elif _BROKEN_CUE.match(line) or (line and not cues and not line.isdecimal()):
            raise UserError(f"{path}, line {number}: not a cue's times.", "Write them as 00:01:02,300 --> 00:01:04,000")
        elif cues:
            cues[-1][2].append(line)
    texts = (without_style(" ".join(lines)) for _, _, lines in cues)
    return [
        Tier("subtitles", [Annotation(start, end, text) for (start, end, _), text in zip(cues, texts, strict=True)])
    ]


def without_style(text: str) -> str:
    return " ".join(_STYLE.sub("", text).split())


def srt_lines(cues: Sequence[Annotation], seconds: float) -> Iterator[str]:
    for number, (start, end, text) in enumerate(in_order(cues, seconds), 1):
        yield from (str(number), f"{stamp(start)} --> {stamp(end)}", text, "")


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(int(hours or 0) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}"), 6)


def stamp(seconds: float, point: str = ",") -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{point}{milliseconds % 1000:03}"
