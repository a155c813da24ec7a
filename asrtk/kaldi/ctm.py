"""CTM files: `utterance channel start duration label [confidence]`, in seconds."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from asrtk.errors import UserError
from asrtk.kaldi.tables import Row, read_rows


class Interval(NamedTuple):
    label: str
    start: float
    end: float
    confidence: float | None = None


def ctm_line(utterance: str, interval: Interval) -> str:
    start, end = round(interval.start, 2), round(interval.end, 2)
    line = f"{utterance} 1 {start:.2f} {end - start:.2f} {interval.label}"
    return line if interval.confidence is None else f"{line} {interval.confidence:.3f}"


def read_ctm(path: Path) -> Iterator[tuple[str, list[Interval]]]:
    """Stream each utterance's intervals."""
    for utterance, rows in groupby(read_rows(path), key=lambda row: row.key):
        yield utterance, [_parse(row, path) for row in rows]


def _parse(row: Row, path: Path) -> Interval:
    try:
        _, start, duration, label, *confidence = row.value.split()
        return Interval(
            label, float(start), float(start) + float(duration), float(confidence[0]) if confidence else None
        )
    except ValueError:
        raise UserError(
            f"{path}, line {row.line}: not a CTM line.", "It should read: utterance channel start duration label."
        ) from None
