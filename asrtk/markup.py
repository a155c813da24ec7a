"""Markdown in which users' text stays text."""

import html
import re
from collections.abc import Iterator, Sequence
from itertools import groupby


def escape(text: str) -> str:
    """An underscore inside a word is no markup."""
    return re.sub(r"[\\`*\[\]<>|&~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first row is the heading. Columns line up, so that it reads in a terminal too."""
    cells = [[escape(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]


def to_html(lines: Sequence[str]) -> Iterator[str]:
    """From what this module writes, with headings, bullets and `code`. Any other line is a paragraph."""
    for is_table, group in groupby(filter(None, lines), lambda line: line.startswith("| ")):
        if is_table:
            heading, _, *rows = (re.findall(r"((?:\\.|[^|\\])+)\|", line) for line in group)
            yield '<div class="wide"><table class="plain">'
            yield f"<tr>{''.join(f'<th>{_inline(cell)}</th>' for cell in heading)}</tr>"
            yield from (f"<tr>{''.join(f'<td>{_inline(cell)}</td>' for cell in row)}</tr>" for row in rows)
            yield "</table></div>"
            continue
        for line in group:
            mark, _, rest = line.partition(" ")
            tag = {"##": "h2", "-": "li"}.get(mark)
            yield f"<{tag}>{_inline(rest)}</{tag}>" if tag else f"<p>{_inline(line)}</p>"


def _inline(text: str) -> str:
    def rendered(found: re.Match[str]) -> str:
        return f"<code>{html.escape(found[2])}</code>" if found[2] else html.escape(found[1] or found[0])

    return re.sub(r"\\(.)|`([^`]+)`|[^\\`]+", rendered, text.strip())
