"""The error report as one HTML page. It loads nothing but the audio beside it."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import accumulate
from typing import NamedTuple

from asrtk.html_page import Column, Markup, page, paragraph, table
from asrtk.scoring.errors import METRICS, Metric, Scores, count_errors, total, units_of
from asrtk.scoring.reports import GAP, aligned, operation
from asrtk.text.scripts import HAN, KANA

_STYLE = """
.pair { display: inline-block; margin: 0 .25em .4em; vertical-align: top }
.pair > span { display: block; min-height: 1.4em }
.pair > span + span { border-top: 1px dotted #999 }
.S { background: #ffe08a }
.D { background: #ffb3b3; text-decoration: line-through }
.I { background: #b3d9ff; text-decoration: underline }
.B { border-inline-start: 3px solid #a0f }
"""
_KEY = (
    '<p>Each reference stands above its hypothesis: <span class="S">substituted</span>, '
    '<span class="D">deleted</span>, <span class="I">inserted</span>. A bar marks a <span class="B">word break</span> '
    "that only one of the two has. A heading sorts its column.</p>"
)


class Utterance(NamedTuple):
    speaker: str
    reference: str
    hypothesis: str
    clip: str  # an address relative to the page, or nothing


def page_lines(title: str, scores: Scores, utterances: Mapping[str, Utterance]) -> Iterator[str]:
    """The worst utterances come first, by the metric of `scores`."""
    keys = worst_first(scores)
    texts = {key: (utterances[key].reference, utterances[key].hypothesis) for key in keys}
    counts = {
        metric: {key: count_errors(*(units_of(text, metric) for text in texts[key])) for key in keys}
        for metric in METRICS
    }
    breaks = {key: wrong_breaks(*texts[key]) for key in keys}
    columns = [Column("Audio", "audio"), Column("Utterance"), Column("Speaker"), Column("Words", "number")]
    columns += [Column(metric.upper(), "number", metric == scores.metric) for metric in METRICS]
    columns += [Column("Wrong breaks", "number"), Column("Alignment", "text")]

    def row(key: str) -> Sequence[object]:
        pairs = "".join(
            f'<span class="pair"><span>{ref}</span><span>{hyp}</span></span>'
            for ref, hyp in _columns(*texts[key], scores.metric, breaks[key])
        )
        rates = (f"{counts[metric][key].rate:.1f}" for metric in METRICS)
        own = utterances[key]
        return own.clip, key, own.speaker, counts["wer"][key].length, *rates, sum(map(len, breaks[key])), Markup(pairs)

    totals = {metric: total(counts[metric].values()) for metric in METRICS}
    missing, extra = (sum(len(one[side]) for one in breaks.values()) for side in (0, 1))
    summary = (
        f"WER {totals['wer'].rate:.2f}% of {totals['wer'].length} words, and "
        f"CER {totals['cer'].rate:.2f}% of {totals['cer'].length} characters. "
        f"{missing} word breaks are missing, and {extra} lie inside a word."
    )
    return page(title, [paragraph(summary), _KEY, *table(columns, map(row, keys))], _STYLE)


def worst_first(scores: Scores) -> list[str]:
    return sorted(scores.counts, key=lambda key: -scores.counts[key].rate)


def wrong_breaks(reference: str, hypothesis: str) -> tuple[set[int], set[int]]:
    """Return, for each of the two, after how many of its characters it has a space that the other lacks.

    Only a place between two pairs of aligned characters counts, so a whole word that is lost or added makes none.
    """
    texts = (reference, hypothesis)
    word_ends = [_word_ends(text, "cer") for text in texts]
    found: tuple[set[int], set[int]] = set(), set()
    done = [0, 0]
    was_paired = False
    for pair in aligned(*(units_of(text, "cer") for text in texts)):
        has_break = [done[side] in word_ends[side] for side in (0, 1)]
        if was_paired and GAP not in pair and has_break[0] != has_break[1]:
            found[has_break[1]].add(done[has_break[1]])
        was_paired = GAP not in pair
        done = [count + (unit != GAP) for count, unit in zip(done, pair, strict=True)]
    return found


def _word_ends(text: str, metric: Metric) -> set[int]:
    return {0, *accumulate(len(units_of(word, metric)) for word in text.split())}


def _columns(reference: str, hypothesis: str, metric: Metric, breaks: Sequence[set[int]]) -> Iterator[list[str]]:
    """A column ends where both sides end a word. Letters of one word stay in one run of text, so that they join."""
    texts = (reference, hypothesis)
    word_ends = [_word_ends(text, metric) for text in texts]
    column = ["", ""]
    done = [0, 0]
    characters = [0, 0]
    for pair in aligned(*(units_of(text, metric) for text in texts)):
        kind = operation(*pair)
        for side, unit in enumerate(pair):
            if unit != GAP:
                column[side] += " " * (bool(column[side]) and done[side] in word_ends[side])
                column[side] += '<span class="B"></span>' * (characters[side] in breaks[side])
                characters[side] += len(units_of(unit, "cer"))
                column[side] += escape(unit) if kind == "C" else f'<span class="{kind}">{escape(unit)}</span>'
                done[side] += 1
        if all(map(set.__contains__, word_ends, done)) or any(HAN.match(unit) or KANA.match(unit) for unit in pair):
            yield column
            column = ["", ""]
