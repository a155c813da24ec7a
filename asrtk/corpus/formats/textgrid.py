"""Praat's TextGrids. Long and short form are the same strings and numbers, the long one with words between them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.corpus.formats.praat_symbols import from_trigraphs
from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier, in_order, with_own_kinds
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.text.timed import TimedLabel

INTERVALS = "IntervalTier"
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


@dataclass
class PraatTier:
    """As the file has it, with its trigraphs and its blank intervals. A point has its time as its start and end."""

    name: str
    items: list[TimedLabel]
    start: float
    end: float
    kind: str = INTERVALS

    @classmethod
    def of(cls, tier: Tier, start: float, end: float) -> "PraatTier":
        return cls(to_praat(tier.name), covering(tier.annotations, start, end), start, end)


@dataclass
class TextGrid:
    start: float
    end: float
    tiers: list[PraatTier]

    @classmethod
    def read(cls, path: Path) -> "TextGrid":
        with open(path, "rb") as stream:
            if stream.read(12) == b"ooBinaryFile":
                raise UserError(f"{path} is a binary TextGrid.", _REMEDY)
        reader = _Reader(path)
        if not reader.string().startswith("ooTextFile") or reader.string() != "TextGrid":
            raise reader.fault("its header is of another kind of file")
        grid = cls(reader.number(), reader.number(), [])
        for _ in range(int(reader.number())):
            kind = reader.string()
            grid.tiers.append(tier := PraatTier(reader.string(), [], reader.number(), reader.number(), kind))
            for _ in range(int(reader.number())):
                start = reader.number()
                tier.items.append(TimedLabel(start, reader.number() if kind == INTERVALS else start, reader.string()))
        reader.finish()
        return grid

    def interval_tiers(self) -> list[Tier]:
        """Point tiers hold no stretch of speech."""

        def plain(item: TimedLabel) -> TimedLabel:
            return replace(item, text=" ".join(from_trigraphs(item.text).split()))

        tiers = (tier for tier in self.tiers if tier.kind == INTERVALS)
        return with_own_kinds([Tier(from_trigraphs(tier.name), [*map(plain, tier.items)]) for tier in tiers])

    def lines(self) -> Iterator[str]:
        """Yield the long form."""
        yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "")
        yield from (f"xmin = {self.start}", f"xmax = {self.end}", "tiers? <exists>")
        yield from (f"size = {len(self.tiers)}", "item []:")
        for number, tier in enumerate(self.tiers, 1):
            noun = "intervals" if tier.kind == INTERVALS else "points"
            fields = [f"class = {_quoted(tier.kind)}", f"name = {_quoted(tier.name)}"]
            fields += [f"xmin = {tier.start}", f"xmax = {tier.end}", f"{noun}: size = {len(tier.items)}"]
            yield f"    item [{number}]:"
            yield from (f"        {field}" for field in fields)
            for place, item in enumerate(tier.items, 1):
                fields = [f"xmin = {item.start}", f"xmax = {item.end}", f"text = {_quoted(item.text)}"]
                if tier.kind != INTERVALS:
                    fields = [f"number = {item.start}", f"mark = {_quoted(item.text)}"]
                yield f"        {noun} [{place}]:"
                yield from (f"            {field}" for field in fields)


def read_textgrid(path: Path) -> list[Tier]:
    return TextGrid.read(path).interval_tiers()


def textgrid_lines(tiers: Sequence[Tier], seconds: float) -> Iterator[str]:
    whole = max(1, int(seconds * 1000 + 1e-6)) / 1000
    return TextGrid(0, whole, [PraatTier.of(tier, 0, whole) for tier in tiers]).lines()


def covering(annotations: Sequence[TimedLabel], start: float, end: float) -> list[TimedLabel]:
    """Praat wants a tier's intervals to cover its time, so the gaps get blank ones."""
    intervals = []
    time = start
    for one in in_order(annotations, end, start):
        first = max(one.start, time)
        intervals += [TimedLabel(time, first, ""), TimedLabel(first, one.end, to_praat(one.text))]
        time = one.end
    return [interval for interval in [*intervals, TimedLabel(time, end, "")] if interval.start < interval.end]


def to_praat(text: str) -> str:
    return text.replace("\\", "\\bs")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
