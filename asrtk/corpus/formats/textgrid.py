"""Praat's TextGrids. Long and short form are the same strings and numbers, the long one with words between them."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.formats.praat_symbols import from_trigraphs
from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier, in_order, with_own_kinds
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.text.timed import TimedLabel

_TOKEN = re.compile(r'"([^"]*(?:""[^"]*)*)"|(")|![^\n]*|\[ *\d* *\]|([^\s"=\[!]+)')
_NUMBER = re.compile(r"[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?")
_REMEDY = "Open it in Praat, and save it again as a text file."


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = read_text(path, MAX_ANNOTATION_BYTES)
        self._place = 0
        self._tokens = self._scan()

    def _scan(self) -> Iterator[str | float]:
        for match in _TOKEN.finditer(self._text):
            self._place = match.start()
            if match[1] is not None:
                yield match[1].replace('""', '"')
            elif match[2]:
                raise self.fault("a quote is not closed")
            elif match[3] == "<absent>":
                yield 0.0
            elif match[3] and _NUMBER.fullmatch(match[3]):
                yield float(match[3]) if match[3].count(".") < 2 else math.nan

    def string(self) -> str:
        if not isinstance(token := next(self._tokens, None), str):
            raise self.fault("it ends too soon" if token is None else "text in quotes should stand here")
        return token

    def number(self) -> float:
        if not isinstance(token := next(self._tokens, None), float) or not math.isfinite(token):
            raise self.fault("it ends too soon" if token is None else "a number should stand here")
        return token

    def finish(self) -> None:
        if next(self._tokens, None) is not None:
            raise self.fault("it has more intervals or tiers than it says")

    def fault(self, what: str) -> UserError:
        line = self._text.count("\n", 0, self._place) + 1
        return UserError(f"{self._path}, line {line}: not a valid TextGrid, as {what}.", _REMEDY)


def read_textgrid(path: Path) -> list[Tier]:
    """The interval tiers. Point tiers hold no stretch of speech."""
    with open(path, "rb") as stream:
        if stream.read(12) == b"ooBinaryFile":
            raise UserError(f"{path} is a binary TextGrid.", _REMEDY)
    reader = _Reader(path)
    tiers = []
    if not reader.string().startswith("ooTextFile") or reader.string() != "TextGrid":
        raise reader.fault("its header is of another kind of file")
    reader.number(), reader.number()
    for _ in range(int(reader.number())):
        kind = reader.string()
        name = reader.string()
        _ = reader.number()
        _ = reader.number()
        count = reader.number()
        if kind == "IntervalTier":
            intervals = ((reader.number(), reader.number(), reader.string()) for _ in range(int(count)))
            annotations = [
                TimedLabel(start, end, " ".join(from_trigraphs(text).split())) for start, end, text in intervals
            ]
            tiers.append(Tier(from_trigraphs(name), annotations))
        else:
            for _ in range(int(count)):
                reader.number(), reader.string()
    reader.finish()
    return with_own_kinds(tiers)


def textgrid_lines(tiers: Sequence[Tier], seconds: float) -> Iterator[str]:
    """The long form. Praat wants each tier's intervals to cover the audio, so the gaps get blank ones."""
    whole = max(1, int(seconds * 1000 + 1e-6)) / 1000
    yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {whole}")
    yield from ("tiers? <exists>", f"size = {len(tiers)}", "item []:")
    for number, tier in enumerate(tiers, 1):
        intervals = []
        time = 0.0
        for annotation in [*in_order(tier.annotations, seconds), TimedLabel(whole, whole, "")]:
            intervals += [TimedLabel(time, annotation.start, ""), annotation]
            time = annotation.end
        intervals = [interval for interval in intervals if interval.start < interval.end]
        fields = ('class = "IntervalTier"', f"name = {_quoted(tier.name)}", "xmin = 0", f"xmax = {whole}")
        yield f"    item [{number}]:"
        yield from (f"        {field}" for field in (*fields, f"intervals: size = {len(intervals)}"))
        for place, interval in enumerate(intervals, 1):
            yield f"        intervals [{place}]:"
            yield f"            xmin = {interval.start}"
            yield f"            xmax = {interval.end}"
            yield f"            text = {_quoted(interval.text)}"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""').replace("\\", "\\bs") + '"'
