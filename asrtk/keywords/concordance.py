"""Hits as a page on which each can be heard. It holds its clips, so that it is one file."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

from asrtk.html_page import Column, Markup, audio_address, clock, page, paragraph, table
from asrtk.keywords.ranking import Hits
from asrtk.keywords.recording import Hit

_STYLE = """
.line { display: grid; grid-template-columns: 1fr auto 1fr; gap: .4em; align-items: start }
.line > :first-child { text-align: end }
mark { background: #ffe08a }
@media (max-width: 50em) { .line { display: block } }
"""
_COLUMNS = [
    Column("Audio", "audio"),
    Column("Score", "number", is_sorted=True),
    Column("Recording"),
    Column("Found in"),
    Column("Context", "text"),
]
_NOTE = (
    "A score is the chance that the query was said there. Where the model found it, the context is the model's draft, "
    "which may spell it otherwise."
)


def concordance_lines(found: Mapping[str, Hits], names: Mapping[str, str], clips: Mapping[Hit, bytes]) -> Iterator[str]:
    """`found` is by query, `names` are what the page calls the recordings, and `clips` are MP3."""

    def row(hit: Hit) -> Sequence[object]:
        address = audio_address(clips[hit]) if hit in clips else ""
        before, text, after = (escape(part) for part in (hit.before, hit.text or "…", hit.after))
        context = Markup(f'<div class="line"><span>{before}</span> <mark>{text}</mark> <span>{after}</span></div>')
        source = f"{hit.source} ({hit.speaker})" if hit.speaker else hit.source
        return address, f"{hit.score:.2f}", f"{names[hit.recording]} at {clock(hit.start)}", source, context

    def body() -> Iterator[str]:
        yield paragraph(_NOTE)
        for query, hits in found.items():
            yield f'<h2 dir="auto">{escape(query)}</h2>'
            yield paragraph(
                f"The best {len(hits)} of {hits.total} hits." if hits.total > len(hits) else f"Hits: {len(hits)}."
            )
            yield from table(_COLUMNS, map(row, hits)) if hits else ()

    return page("Concordance", body(), _STYLE)
