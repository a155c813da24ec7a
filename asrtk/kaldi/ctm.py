"""CTM files: `utterance channel start duration label [confidence]`, in seconds."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from asrtk.errors import UserError
from asrtk.kaldi.tables import Row, read_rows
from asrtk.text.timed import TimedLabel


def ctm_line(utterance: str, label: TimedLabel, with_confidence: bool = True, decimals: int = 2) -> str:
    start, end = round(label.start, decimals), round(label.end, decimals)
    line = f"{utterance} 1 {start:.{decimals}f} {end - start:.{decimals}f} {label.text}"
    return f"{line} {label.confidence:.3f}" if with_confidence else line


def read_ctm(path: Path) -> Iterator[tuple[str, list[TimedLabel]]]:
    """Stream each utterance's labels."""
    for utterance, rows in groupby(read_rows(path), key=lambda row: row.key):
        yield utterance, [_parse(row, path) for row in rows]


def _parse(row: Row, path: Path) -> TimedLabel:
    try:
        _, start, duration, text, *rest = row.value.split()
        end = round(float(start) + float(duration), 6)  # so that it equals the start of the next
        return TimedLabel(float(start), end, text, float(rest[0]) if rest else 1.0)
    except ValueError:
        raise UserError(
            f"{path}, line {row.line}: not a CTM line.", "It should read: utterance channel start duration label."
        ) from None
