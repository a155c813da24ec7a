"""The error report as one HTML page. It loads nothing but the audio beside it."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from html import escape
from itertools import accumulate
from typing import NamedTuple

from asrtk.scoring.errors import Counts, Metric, Scores, units_of
from asrtk.scoring.reports import GAP, aligned, operation
from asrtk.text.scripts import HAN, KANA

_STYLE = """
body { font: 16px/1.4 system-ui, sans-serif; margin: 1.5em; color: #111; background: #fff }
table { border-collapse: collapse; width: 100% }
th { position: sticky; top: 0; background: #eee; text-align: start; white-space: nowrap }
th button { all: unset; cursor: pointer }
th button:focus-visible { outline: 2px solid }
th[aria-sort=ascending]::after { content: " ▲" }
th[aria-sort=descending]::after { content: " ▼" }
th, td { padding: .4em .6em; border-bottom: 1px solid #ccc; vertical-align: top }
td.number { text-align: end }
td.name { max-width: 14em; overflow-wrap: anywhere; font-size: 80% }
td:first-child { min-width: 14em }
td.pairs { width: 65% }
.pair { display: inline-block; margin: 0 .25em .4em; vertical-align: top; overflow-wrap: anywhere }
.pair > span { display: block; min-height: 1.4em }
.pair > span + span { border-top: 1px dotted #999 }
.S { background: #ffe08a }
.D { background: #ffb3b3; text-decoration: line-through }
.I { background: #b3d9ff; text-decoration: underline }
.playing { background: #eaffea }
a { text-decoration: none }
"""
_SCRIPT = """
const player = new Audio(), body = document.querySelector("tbody");
const clear = () => document.querySelector(".playing")?.classList.remove("playing");
player.onended = player.onerror = clear;
body.onclick = event => {
  const link = event.target.closest("a");
  if (!link) return;
  event.preventDefault();
  const row = link.closest("tr"), wasPlaying = row.classList.contains("playing");
  clear();
  player.pause();
  if (wasPlaying) return;
  row.classList.add("playing");
  player.src = link.href;
  player.play().catch(() => {});
};
document.querySelectorAll("th button").forEach(button => button.onclick = () => {
  const head = button.parentNode, sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cell = row => row.cells[head.cellIndex];
  const order = (a, b) => cell(a).className === "number" ? cell(a).textContent - cell(b).textContent
    : cell(a).textContent.localeCompare(cell(b).textContent);
  for (const row of [...body.rows].sort((a, b) => sign * order(a, b))) body.append(row);
  document.querySelector("[aria-sort]").removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
});
"""


class Utterance(NamedTuple):
    speaker: str
    reference: str
    hypothesis: str
    clip: str  # an address relative to the page, or nothing


def page_lines(title: str, scores: Scores, utterances: Mapping[str, Utterance]) -> Iterator[str]:
    """The worst utterances come first."""
    digest = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
    policy = f"default-src 'none'; media-src 'self' file:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    yield '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    yield '<meta name="viewport" content="width=device-width">'
    yield f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>"
    yield f"<p>{escape(scores.summary()[0])}</p>"
    yield (
        '<p>Each reference stands above its hypothesis: <span class="S">substituted</span>, '
        '<span class="D">deleted</span>, <span class="I">inserted</span>. A heading sorts its column.</p>'
    )
    heads = "".join(f"<th><button>{name}</button></th>" for name in ("Utterance", "Speaker", "Length", "Errors"))
    rate = f'<th aria-sort="descending"><button>{scores.metric.upper()}</button></th>'
    yield f"<table>\n<thead><tr>{heads}{rate}<th>Audio</th><th>Alignment</th></tr></thead>\n<tbody>"
    for key in worst_first(scores):
        yield _row(key, scores.counts[key], utterances[key], scores.metric)
    yield f"</tbody>\n</table>\n<script>{_SCRIPT}</script>\n</html>"


def worst_first(scores: Scores) -> list[str]:
    return sorted(scores.counts, key=lambda key: -scores.counts[key].rate)


def _row(key: str, counts: Counts, utterance: Utterance, metric: Metric) -> str:
    names = "".join(f'<td class="name">{escape(name)}</td>' for name in (key, utterance.speaker))
    numbers = "".join(f'<td class="number">{n}</td>' for n in (counts.length, counts.errors, f"{counts.rate:.1f}"))
    play = f'<a href="{escape(utterance.clip)}" aria-label="Play">▶</a>' if utterance.clip else ""
    pairs = "".join(
        f'<span class="pair"><span>{ref}</span><span>{hyp}</span></span>'
        for ref, hyp in _columns(utterance.reference, utterance.hypothesis, metric)
    )
    return f'<tr>{names}{numbers}<td>{play}</td><td class="pairs" dir="auto">{pairs}</td></tr>'


def _columns(reference: str, hypothesis: str, metric: Metric) -> Iterator[list[str]]:
    """A column ends where both sides end a word. Letters of one word stay in one run of text, so that they join."""
    texts = (reference, hypothesis)
    word_ends = [{0, *accumulate(len(units_of(word, metric)) for word in text.split())} for text in texts]
    column = ["", ""]
    done = [0, 0]
    for pair in aligned(*(units_of(text, metric) for text in texts)):
        kind = operation(*pair)
        for side, unit in enumerate(pair):
            if unit != GAP:
                column[side] += " " * (bool(column[side]) and done[side] in word_ends[side])
                column[side] += escape(unit) if kind == "C" else f'<span class="{kind}">{escape(unit)}</span>'
                done[side] += 1
        if all(map(set.__contains__, word_ends, done)) or any(HAN.match(unit) or KANA.match(unit) for unit in pair):
            yield column
            column = ["", ""]
