"""The rows of a table, from CSV, TSV, JSON lines or a spreadsheet."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from asrtk.audio.kinds import has_audio_suffix
from asrtk.corpus.provenance import is_printed_table
from asrtk.corpus.tables.columns import Columns
from asrtk.corpus.tables.office import SHEET_SUFFIXES, read_sheets
from asrtk.errors import UserError
from asrtk.files import MAX_LINE_CHARS, read_text

MAX_TABLE_BYTES = 1_000_000_000
DELIMITERS = "\t|;,"
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
MOST_TITLE_LINES = _MOST_CELL_LINES = 30
_JSON_TEXT = re.compile(rb'"\w*(text|txt|transcript|sentence)\w*"\s*:', re.IGNORECASE)

Locate = Callable[[str], Path | None]


class Sheet(NamedTuple):
    place: str  # for messages: a row's number follows it
    columns: Columns
    rows: list[tuple[int, list[str]]]
    delimiter: str = ""  # where cells beyond the width may come from text that was not quoted
    is_printed: bool = False  # whether it is what `transcribe` prints


def is_table(path: Path) -> bool:
    if (suffix := path.suffix.lower()) == ".json" and path.is_file():
        with open(path, "rb") as stream:
            return _JSON_TEXT.search(stream.read(100_000).replace(b"\0", b"")) is not None
    return suffix in (".csv", ".tsv", ".jsonl", ".ndjson", *SHEET_SUFFIXES) or path.name.lower() == "metadata.txt"


def read_sheet_rows(path: Path, chosen_text: Sequence[str], locate: Locate) -> Iterator[Sheet | str]:
    """Each of a file's tables, or the name of one that lacks a column for the audio or for the transcript."""
    if path.suffix.lower() in SHEET_SUFFIXES:
        for name, cells in read_sheets(path):
            if rows := [(number, row) for number, row in enumerate(cells, 1) if any(map(str.strip, row))]:
                yield _of_cells(f"{path}, sheet {name!r}, row", rows, chosen_text, locate) or f"{path}, sheet {name!r},"
    elif path.suffix.lower() in JSON_SUFFIXES:
        yield _of_json(path, chosen_text) or str(path)
    else:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARS))
        lines = read_text(path, MAX_TABLE_BYTES).split("\n")
        layout = _layout_by_heading(lines, chosen_text) or _layout_by_content(lines, locate)
        if layout is None:
            yield str(path)
            return
        rows = [*_rows(lines, layout, locate)]
        yield Sheet(f"{path}, line", layout.columns, rows, layout.delimiter, is_printed_table(lines, path))


def _is_whole(columns: Columns) -> bool:
    """A table of times may be of the recording that it is named after."""
    return "text" in columns.places and ("audio" in columns.places or "start" in columns.places)


def _without_heading(width: int) -> Columns:
    return Columns([f"{number + 1}" for number in range(width)], {"audio": [0], "text": [width - 1]})


def _of_cells(place: str, rows: list[tuple[int, list[str]]], chosen: Sequence[str], locate: Locate) -> Sheet | None:
    for index, (_, cells) in enumerate(rows[:MOST_TITLE_LINES]):
        if _is_whole(columns := Columns.of(cells, chosen)):
            return Sheet(place, columns, rows[index + 1 :])
    first = next((n for n, (_, cells) in enumerate(rows[:MOST_TITLE_LINES]) if locate(cells[0].strip())), None)
    if first is None or len(rows[first][1]) != 2 or (first and Columns.of(rows[first - 1][1]).says_there_is_no_text):
        return None
    return Sheet(
        place,
        _without_heading(2),
        [row for n, row in enumerate(rows) if n >= first or has_audio_suffix(Path(row[1][0]))],
    )


def _of_json(path: Path, chosen_text: Sequence[str]) -> Sheet | None:
    names, rows, unit = json_rows(path)
    return Sheet(f"{path}, {unit}", columns, rows) if _is_whole(columns := Columns.of(names, chosen_text)) else None


def json_rows(path: Path) -> tuple[list[str], list[tuple[int, list[str]]], str]:
    """The keys, the numbered rows, and what their numbers count: an object a line, or one list of them."""
    text = read_text(path, MAX_TABLE_BYTES)
    number = 0
    records = list[tuple[int, Any]]()
    is_one_value = text.lstrip().startswith(("[", "{\n"))
    try:
        for number, line in enumerate([text] if is_one_value else text.split("\n"), 1):
            records += [(number, json.loads(line))] if line.strip() else []
    except (ValueError, RecursionError) as error:
        where = getattr(error, "lineno", 1) + number - 1
        raise UserError(f"{path}, line {where}: not valid JSON.", "Give one object a line.") from None
    if records and isinstance(records[0][1], list):
        records = [*enumerate(records[0][1], 1)]
    # What `transcribe` wrote is a model's text.
    objects = [(n, one) for n, one in records if isinstance(one, dict) and not {"phrases", "words"} <= one.keys()]
    names = [*dict.fromkeys(name for _, one in objects for name in one)][:200]
    rows = [(number, [_json_text(one.get(name)) for name in names]) for number, one in objects]
    return names, rows, "item" if is_one_value else "line"


def _json_text(value: Any) -> str:
    """Hugging Face gives audio as an object with a path."""
    value = value.get("path") if isinstance(value, dict) else value
    return "" if value is None or isinstance(value, list | dict) else str(value).encode(errors="replace").decode()


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    columns: Columns
    first_row: int  # its index among the lines
    has_quotes: bool = True

    def cells(self, line: str) -> list[str] | None:
        """None if a quote is left open."""
        if not self.has_quotes or '"' not in line:
            return line.split(self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True, strict=True), [])
        except csv.Error as error:
            return None if "end of data" in str(error) or "\n" in line else _loose_cells(line, self.delimiter)


def _layout_by_heading(lines: list[str], chosen_text: Sequence[str]) -> _Layout | None:
    for number, line in enumerate(lines[:MOST_TITLE_LINES]):
        for delimiter in DELIMITERS:
            if _is_whole(columns := Columns.of(_loose_cells(line, delimiter), chosen_text)):
                # Common Voice writes quotes as they stand in the sentence.
                is_bare = delimiter == "\t" and "client_id" in columns.names and '"' not in line
                return _Layout(delimiter, columns, number + 1, not is_bare)
    return None


def _layout_by_content(lines: list[str], locate: Locate) -> _Layout | None:
    """Rows of a recording and its text, or LJSpeech's id|text|normalised text. Other columns need a heading."""
    for number, line in enumerate(lines[:MOST_TITLE_LINES]):
        for delimiter in DELIMITERS:
            if len(cells := _loose_cells(line, delimiter)) < 2 or not locate(cells[0].strip()):
                continue
            rows = [row for row in lines[number:][:100] if delimiter in row]
            # LJSpeech writes quotes as they stand in the sentence.
            width = min(len(row.split("|") if delimiter == "|" else _loose_cells(row, delimiter)) for row in rows)
            if width == 2 or (width == 3 and delimiter == "|" and _is_said_twice(lines[number:][:100])):
                first = next(
                    n for n in range(number + 1) if n == number or has_audio_suffix(Path(lines[n].split(delimiter)[0]))
                )
                if first and Columns.of(_loose_cells(lines[first - 1], delimiter)).says_there_is_no_text:
                    return None
                return _Layout(delimiter, _without_heading(width), first, delimiter != "|")
    return None


def _is_said_twice(lines: list[str]) -> bool:
    """Whether the third column is the second in normal form, and not, say, a speaker."""
    pairs = [
        [set(re.findall(r"\w", cell.lower())) for cell in line.split("|")[1:3]] for line in lines if line.count("|") > 1
    ]
    return 2 * sum(2 * len(text & normal) >= len(text | normal) for text, normal in pairs) > len(pairs)


def _loose_cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _rows(lines: list[str], layout: _Layout, locate: Locate) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may span lines, but never hold another recording's name: then its quote was only text."""

    def swallows_a_row(cells: list[str]) -> bool:
        has_suffix = any(has_audio_suffix(Path(cell.strip())) for cell in cells if "\n" not in cell)
        inner = (line for cell in cells if "\n" in cell for line in cell.split("\n") if layout.delimiter in line)
        names = (name.strip('" ') for line in inner for name in line.split(layout.delimiter))
        return any(has_audio_suffix(Path(name)) if has_suffix else locate(name) for name in names)

    number = layout.first_row
    while number < len(lines):
        end = number + 1
        cells = layout.cells(lines[number])
        while cells is None and end < min(len(lines), number + _MOST_CELL_LINES):
            end += 1
            cells = layout.cells("\n".join(lines[number:end])[:MAX_LINE_CHARS])
        if cells is None or (end > number + 1 and swallows_a_row(cells)):
            end = number + 1
            cells = lines[number].split(layout.delimiter)
        if any(cell.strip() for cell in cells):
            yield number + 1, cells
        number = end
