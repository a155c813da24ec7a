"""Kaldi's text tables: an id, white space, and the rest of the line."""

import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines


class Row(NamedTuple):
    line: int
    key: str
    value: str


def read_rows(path: Path) -> Iterator[Row]:
    for number, line in read_lines(path):
        if fields := line.split(None, 1):
            yield Row(number, unicodedata.normalize("NFC", fields[0]), fields[1].rstrip() if len(fields) > 1 else "")


def read_table(path: Path, remedy: str = "Keep one of the two lines.") -> dict[str, str]:
    """A table in the order of its file. An id that stands twice is an error, with this remedy."""
    table: dict[str, str] = {}
    for line, key, value in read_rows(path):
        if key in table:
            raise UserError(f"{locate(path, key)}: {key} is there again on line {line}.", remedy)
        table[key] = value
    return table


def locate(path: Path, key: str) -> str:
    """`path, line N` for an id, to start a message."""
    return next((f"{path}, line {row.line}" for row in read_rows(path) if row.key == key), str(path))


def write_table(path: Path, table: Mapping[str, str]) -> None:
    """Write UTF-8 in C order, which is the order of code points."""
    write_lines(path, (f"{key} {table[key]}".rstrip() for key in sorted(table)))
