"""Spreadsheets, and the limit on any office file."""

import datetime
import inspect
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asrtk.errors import UserError
from asrtk.files import require_size

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_SHEET_BYTES = 500_000_000  # unpacked
MAX_CELLS = 20_000_000
PASSWORD_REMEDY = "Open it, and save it again without a password."


class MergedCell(str):
    """The text of a cell that spans several rows, in each of which it stands."""


def read_sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name, and its cells as text."""
    import python_calamine as calamine

    require_small(path, MAX_SHEET_BYTES)
    try:
        with calamine.CalamineWorkbook.from_path(path) as book:
            for about in book.sheets_metadata:
                if about.typ == calamine.SheetTypeEnum.WorkSheet and about.visible == calamine.SheetVisibleEnum.Visible:
                    sheet = book.get_sheet_by_name(about.name, **_asking_for_merges(book, path))
                    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                        raise UserError(f"{path} spans over the limit of {MAX_CELLS:,} cells.", "Delete the far ones.")
                    rows = [[*map(_cell_text, row)] for row in sheet.to_python(skip_empty_area=False)]
                    for (top, left), (bottom, _) in _merged_ranges(sheet, path):
                        for row in rows[top : bottom + 1] if top < bottom else ():
                            row[left : left + 1] = map(MergedCell, rows[top][left : left + 1])
                    yield about.name, rows
    except calamine.CalamineError as error:
        raise UserError(f"{path} is no spreadsheet that asrtk can read: {error}.", PASSWORD_REMEDY) from None


def _asking_for_merges(book: Any, path: Path) -> dict[str, bool]:
    """The library's releases for Python 3.10 always load them, and its later ones want to be asked."""
    is_optional = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    return {"load_merged_cells": path.suffix.lower() != ".ods"} if is_optional else {}


def _merged_ranges(sheet: Any, path: Path) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Their first and last cells, as (row, column). The library does not give those of an OpenDocument file."""
    if path.suffix.lower() == ".ods":
        with zipfile.ZipFile(path) as archive:
            if re.search(rb'number-rows-spanned="(?!1")', archive.read("content.xml")):
                raise UserError(f"{path} has cells that are merged across rows.", "Save it as .xlsx.")
    return sheet.merged_cell_ranges or []


def require_small(path: Path, most_bytes: int) -> None:
    require_size(path, most_bytes)
    if not zipfile.is_zipfile(path):
        return
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise UserError(f"{path} unpacks to over the limit of {most_bytes:,} bytes.", "Split it up.")
            if archive.testzip():  # which also finds a size that is stated too small
                raise zipfile.BadZipFile("a checksum is wrong")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise UserError(f"{path} is damaged: {error}.", "Copy it again.") from None


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.3f} s"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
