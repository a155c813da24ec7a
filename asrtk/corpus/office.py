"""Spreadsheets and Word documents."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asrtk.errors import UserError
from asrtk.files import require_size

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_SHEET_BYTES, MAX_DOCUMENT_BYTES = 500_000_000, 100_000_000  # unpacked
MAX_CELLS = 20_000_000
_REMEDY = "Open it, and save it again without a password."


def read_sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name, and its cells as text."""
    import python_calamine as calamine

    _require_small(path, MAX_SHEET_BYTES)
    try:
        with calamine.CalamineWorkbook.from_path(path) as book:
            for about in book.sheets_metadata:
                if about.typ == calamine.SheetTypeEnum.WorkSheet and about.visible == calamine.SheetVisibleEnum.Visible:
                    sheet = book.get_sheet_by_name(about.name)
                    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                        raise UserError(f"{path} spans over the limit of {MAX_CELLS:,} cells.", "Delete the far ones.")
                    rows = sheet.to_python(skip_empty_area=False)
                    yield about.name, [[*map(_cell_text, row)] for row in rows]
    except calamine.CalamineError as error:
        raise UserError(f"{path} is no spreadsheet that asrtk can read: {error}.", _REMEDY) from None


def read_document(path: Path) -> str:
    """The body, with a line for each paragraph. Tracked changes count as accepted."""
    import docx

    _require_small(path, MAX_DOCUMENT_BYTES)
    try:
        body = docx.Document(str(path)).element.body
    except Exception as error:  # zipfile, lxml and python-docx each have their own
        raise UserError(f"{path} is no Word document that asrtk can read: {error}.", _REMEDY) from None
    if body.xpath(".//w:tr[count(w:tc[.//w:t]) > 1]"):
        raise UserError(
            f"{path} has a table, and nothing says which column is the transcript.",
            "Copy it into a spreadsheet, under headings such as: path, start, end, text",
        )
    shown = ".//w:r[not(ancestor::w:del or ancestor::w:moveFrom or ancestor::w:txbxContent)]"
    paragraphs = body.xpath(".//w:p[not(ancestor::w:txbxContent)]")
    return "\n".join("".join(run.text for run in paragraph.xpath(shown)) for paragraph in paragraphs)


def _require_small(path: Path, most_bytes: int) -> None:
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
