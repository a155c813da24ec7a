"""The sentences or headwords of a table that need name no recording."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.tables.columns import fault_of, is_missing_value, word_columns
from asrtk.corpus.tables.office import SHEET_SUFFIXES, read_sheets
from asrtk.corpus.tables.rows import DELIMITERS, JSON_SUFFIXES, MAX_TABLE_BYTES, MOST_TITLE_LINES, json_rows
from asrtk.errors import UserError
from asrtk.files import MAX_LINE_CHARS, read_text

_SAMPLE = 200  # rows, from which a layout or a column is judged
_REGULAR_SHARE = 0.9
_Rows = list[list[str]]


def text_cells(path: Path, chosen: Sequence[str]) -> list[str]:
    """`chosen` are the user's names for the column."""
    if path.suffix.lower() in SHEET_SUFFIXES:
        tables = [cells for _, cells in read_sheets(path)]
    elif path.suffix.lower() in JSON_SUFFIXES:
        names, numbered, _ = json_rows(path)
        tables = [[names, *(cells for _, cells in numbered)]]
    else:
        tables = [_delimited_rows(path, chosen)]
    if not (columns := [cells for rows in tables for cells in _columns(rows, chosen) if not fault_of(cells[:_SAMPLE])]):
        raise UserError(
            f"It is not clear which column of {path} is in the language.",
            "Head it text or headword, or name it with --tier HEADING.",
        )
    return [cell for cells in columns for cell in cells if not is_missing_value(cell)]


def _delimited_rows(path: Path, chosen: Sequence[str]) -> _Rows:
    """If no delimiter gives a heading or rows of one width, there is one column, and its commas are those of prose."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARS))
    lines = [f"{line}\n" for line in read_text(path, MAX_TABLE_BYTES).split("\n") if line.strip()]
    for delimiter in DELIMITERS:
        sample = _split(lines[:_SAMPLE], delimiter, path) or [[]]
        has_heading = any(len(row) > 1 and word_columns(row, chosen) for row in sample[:MOST_TITLE_LINES])
        ((width, count),) = Counter(map(len, sample)).most_common(1)
        if has_heading or (width > 1 and count >= _REGULAR_SHARE * len(sample)):
            return _split(lines, delimiter, path)
    return [[line.strip()] for line in lines]


def _split(lines: list[str], delimiter: str, path: Path) -> _Rows:
    """Text between tabs or bars has its quotes as they stand in the sentence."""
    try:
        return [
            *csv.reader(lines, delimiter=delimiter, quoting=csv.QUOTE_NONE if delimiter in "\t|" else csv.QUOTE_MINIMAL)
        ]
    except csv.Error as error:
        raise UserError(f"{path} is no table that asrtk can read: {error}.", "Look for a quote that is open.") from None


def _columns(rows: _Rows, chosen: Sequence[str]) -> Iterator[list[str]]:
    is_single = all(len(row) == 1 for row in rows)
    for number, headings in enumerate(rows[: 1 if is_single else MOST_TITLE_LINES]):
        if places := word_columns(headings, chosen):
            for place in places:
                yield [row[place].strip() for row in rows[number + 1 :] if row[place:] and row[place].strip()]
            return
    if is_single:
        yield [cell for (cell,) in rows]
