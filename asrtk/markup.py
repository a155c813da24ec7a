"""Markdown in which users' text stays text."""

import re
from collections.abc import Sequence


def escape(text: str) -> str:
    """An underscore inside a word is no markup."""
    return re.sub(r"[\\`*\[\]<>|&~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first row is the heading. Columns line up, so that it reads in a terminal too."""
    cells = [[escape(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]
