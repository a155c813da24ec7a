"""A report as one HTML page, whose tables sort and whose clips play. It loads nothing but those clips."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Literal, NamedTuple

_STYLE = """
body { font: 16px/1.4 system-ui, sans-serif; margin: 1.5em; color: #111; background: #fff; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; margin-bottom: 1.5em }
th { position: sticky; top: 0; background: #eee; text-align: start; white-space: nowrap }
th button { all: unset; cursor: pointer }
th button:focus-visible { outline: 2px solid }
th[aria-sort=ascending]::after { content: " ▲" }
th[aria-sort=descending]::after { content: " ▼" }
th, td { padding: .4em .6em; border-bottom: 1px solid #ccc; vertical-align: top }
td.number { text-align: end; white-space: nowrap }
td.name { max-width: 16em; font-size: 85% }
td.text { width: 55% }
a.play { text-decoration: none; padding: .3em .6em }
.playing { background: #eaffea }
#problem { position: sticky; top: 0; z-index: 1; margin: 0; padding: .6em; background: #ffe3e3; color: #800 }
#problem:empty { display: none }
.wide { overflow-x: auto }
table.plain { width: auto; overflow-wrap: normal }
.plain th { white-space: normal }
h1 { font-size: 1.5em }
.bars { display: inline-grid; grid-template-columns: minmax(3em, max-content) 1fr; gap: 1px .6em; vertical-align: top }
.bars { width: min(100%, 26em); margin: 0 0 1.5em; font-size: 85% }
.bars figcaption { grid-column: span 2; font-weight: bold }
.bars bdi { max-width: 10em; text-align: end }
.bars span { white-space: nowrap }
.bars i { display: inline-block; height: .9em; background: #4d7fc4 }
@media (max-width: 50em) {
  body { margin: .6em }
  table:not(.plain), :not(.plain) > :is(thead, tbody) { display: block }
  :not(.plain) > * > tr { display: flex; flex-wrap: wrap; align-items: baseline; border-bottom: 1px solid #ccc }
  th, td { position: static; border: none; padding: .3em .4em }
  td.text { width: 100% }
  td.number::before { content: attr(data-heading) " "; color: #555; font-size: 85% }
}
"""
_SCRIPT = """
const player = new Audio();
const problem = document.getElementById("problem");
const clear = () => document.querySelector(".playing")?.classList.remove("playing");
player.onended = clear;
player.onerror = () => {
  clear();
  problem.textContent = player.src.startsWith("data:") ? "This browser cannot play the clip."
    : "The audio is missing. This page needs the folder 'clips' beside it, so copy the two together.";
};
const first = document.querySelector("a.play");
if (first) player.src = first.href; // so that missing audio is told at once
document.addEventListener("click", event => {
  const link = event.target.closest("a.play");
  if (!link) return;
  event.preventDefault();
  const row = link.closest("tr");
  const wasPlaying = row.classList.contains("playing");
  clear();
  player.pause();
  problem.textContent = "";
  if (wasPlaying) return;
  row.classList.add("playing");
  player.src = link.href;
  player.play().catch(() => {});
});
for (const button of document.querySelectorAll("th button")) button.onclick = () => {
  const head = button.parentNode;
  const table = head.closest("table");
  const isNumber = head.className === "number";
  const before = head.getAttribute("aria-sort");
  const descends = before ? before === "ascending" : isNumber;
  const value = row => row.cells[head.cellIndex].textContent;
  const order = (a, b) => isNumber ? value(a) - value(b) : value(a).localeCompare(value(b));
  const body = table.tBodies[0];
  for (const row of [...body.rows].sort((a, b) => descends ? order(b, a) : order(a, b))) body.append(row);
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", descends ? "descending" : "ascending");
};
"""


class Column(NamedTuple):
    heading: str
    kind: Literal["name", "number", "text", "audio"] = "name"  # the first two sort, and numbers from the highest
    is_sorted: bool = False  # whether the rows come in descending order of it


class Markup(str):
    """HTML, where any other string is text."""


def page(title: str, body: Iterable[str], style: str = "") -> Iterator[str]:
    """`body` is lines of HTML."""
    digest = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; media-src 'self' file: data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    )
    yield '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    yield '<meta name="viewport" content="width=device-width">'
    yield f"<title>{escape(title)}</title>\n<style>{_STYLE}{style}</style>"
    yield f'<p id="problem" role="alert"></p>\n<h1>{escape(title)}</h1>'
    yield from body
    yield f"<script>{_SCRIPT}</script>\n</html>"


def table(columns: Sequence[Column], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """A cell of an audio column is its clip's address, or nothing."""
    yield f"<table>\n<thead><tr>{''.join(map(_heading, columns))}</tr></thead>\n<tbody>"
    for row in rows:
        yield f"<tr>{''.join(_cell(column, value) for column, value in zip(columns, row, strict=True))}</tr>"
    yield "</tbody>\n</table>"


def audio_address(mp3: bytes) -> str:
    """For a clip that the page itself holds."""
    return f"data:audio/mpeg;base64,{base64.b64encode(mp3).decode()}"


def bars(title: str, values: Mapping[str, float]) -> Iterator[str]:
    """A bar chart, with a row for each label."""
    highest = max(values.values(), default=0) or 1
    yield f'<figure class="bars"><figcaption>{escape(title)}</figcaption>'
    for label, value in values.items():
        bar = f'<i style="width: {85 * value / highest:.1f}%"></i>'
        yield f"<bdi>{escape(label)}</bdi><span>{bar} {value:g}</span>"
    yield "</figure>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def clock(seconds: float) -> str:
    """As a player shows it: 1:02:03.4, or 2:03.4."""
    minutes, tenths = divmod(round(10 * seconds), 600)
    return (f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else f"{minutes}") + f":{tenths / 10:04.1f}"


def _heading(column: Column) -> str:
    if column.kind not in ("name", "number"):
        return f"<th>{escape(column.heading)}</th>"
    order = ' aria-sort="descending"' if column.is_sorted else ""
    return f'<th class="{column.kind}"{order}><button>{escape(column.heading)}</button></th>'


def _cell(column: Column, value: object) -> str:
    content = value if isinstance(value, Markup) else escape(str(value))
    if column.kind == "audio":
        return f'<td><a class="play" href="{content}" aria-label="Play">▶</a></td>' if value else "<td>no audio</td>"
    if column.kind == "number":
        return f'<td class="number" data-heading="{escape(column.heading)}">{content}</td>'
    return f'<td class="{column.kind}" dir="auto">{content}</td>'
