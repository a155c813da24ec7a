"""Times in a text file: Audacity's and HTK's labels, ELAN's tab-delimited export, and stamps in a typed transcript."""

import csv
import re
import statistics
from collections import defaultdict
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.formats.tiers import Tier, with_own_kinds
from asrtk.corpus.tables.times import TIME, seconds_of
from asrtk.errors import UserError
from asrtk.text.timed import TimedLabel

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,-]\d{1,3})?"
_SPAN = re.compile(rf"[\[(]?({TIME.pattern})s?(?:\s*(?:--?>|[-–])\s*|,? +)({TIME.pattern})s?[\])]?:?(?: +(.*))?")
_STAMP = re.compile(rf"\[{_CLOCK}\]|\({_CLOCK}\)|#{_CLOCK}#|<{_CLOCK}>")
_LEADING_STAMP = re.compile(rf"^[ \t]*{_CLOCK}(?:[ \t]+[-–]?[ \t]*|$)", re.MULTILINE)
_TIMIT = re.compile(r"\s*0 \d{4,6} (?=\D[^\n]*\s*$)")
_NO_LABEL = re.compile(r'\\\t|"?#file:|```|\s*$')  # Audacity's frequencies, and ELAN's line about the media
_QUOTED_OR_PARTED = re.compile(r'"?[\d.:]+"?([;,\t])"?[\d.:]+"?\1')
_SHORTEST_SECONDS, _MOST_TITLE_LINES = 0.15, 5


class _Label(NamedTuple):
    names: list[str]  # the tier, and the participant
    start: str
    end: str
    texts: list[str]


def parse_labels(text: str, path: Path) -> list[Tier] | None:
    """None if the lines have no start and end."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if not _NO_LABEL.match(line)}
    columns = []
    if lines and re.search(r"(^|\t)(begin time|start\t)", lines[min(lines)], re.IGNORECASE):
        heading = lines.pop(min(lines)).split("\t")
        last = max(n for n, cell in enumerate(heading) if re.match("begin time|start|end|duration", cell.lower()))
        columns = [cell for cell in heading[last + 1 :] if cell not in ("File", "File Path")]
    found = {number: _label(line) for number, line in lines.items()}
    labels = [label for label in found.values() if label]
    title = [*takewhile(lambda number: not found[number] and not re.search(r"\d\t", lines[number]), found)]
    found = {number: label for number, label in found.items() if len(title) > _MOST_TITLE_LINES or number not in title}
    is_bare = all(label.start.isdecimal() and label.end.isdecimal() for label in labels)
    if not labels or 2 * len(labels) < len(found) or (is_bare and "\t" not in text and not _are_in_a_row(labels)):
        return None
    if wrong := [number for number, label in found.items() if not label]:
        raise UserError(f"{path}, line {wrong[0]}: it has no start and end, as the others do.", "Add them.")
    usual = statistics.median((seconds_of(label.end) or 0) - (seconds_of(label.start) or 0) for label in labels)
    unit = 1.0 if not is_bare or usual < 100 else 0.001 if usual < 100_000 else 1e-7  # ELAN's, or HTK's
    if len(labels) > 1 and 0 < usual * unit < _SHORTEST_SECONDS:
        raise UserError(f"{path} has the times of single sounds, not of a transcript.", "Give the words alone.")
    tiers: dict[tuple[str, str], list[TimedLabel]] = defaultdict(list)
    for names, start, end, texts in labels:
        span = seconds_of(start, unit) or 0.0, seconds_of(end, unit) or 0.0
        for column, words in zip(columns or [""], texts if columns else [next(filter(None, texts), "")], strict=False):
            if words or len(columns) < 2:
                name, participant = [*names, "", ""][:2] if names else (column, "")
                tiers[name, participant].append(TimedLabel(*span, " ".join(words.split())))
    return with_own_kinds([Tier(name, rows, participant=participant) for (name, participant), rows in tiers.items()])


def without_stamps(text: str) -> str:
    """A typed transcript without times such as [00:12:30]. Its lines stay."""
    starts = len(_LEADING_STAMP.findall(text))
    lines = sum(bool(line.strip()) for line in text.split("\n"))
    text = _LEADING_STAMP.sub("", text) if starts > 1 and 4 * starts > lines else text
    return re.sub(f" ?(?:{_STAMP.pattern})", "", text[match.end() :] if (match := _TIMIT.match(text)) else text)


def _label(line: str) -> _Label | None:
    saved = _QUOTED_OR_PARTED.match(line) if '"' in line or "\t" not in line else None  # by a spreadsheet
    cells = [
        cell.strip() for cell in (next(csv.reader([line[:9999]], delimiter=saved[1])) if saved else line.split("\t"))
    ]
    first = next((n for n, cell in enumerate(cells[:3]) if TIME.fullmatch(cell)), len(cells))
    last = next((n for n in range(first, len(cells)) if not TIME.fullmatch(cells[n])), max(len(cells) - 1, first + 2))
    # ELAN may write each time in several forms.
    forms = [(":" in cell, cell.isdecimal()) for cell in cells[first:last]]
    if len(forms) >= 2:
        end = first + (forms.index(forms[0], 1) if len(forms) > 3 and forms[0] in forms[1:] else 1)
        return _Label(cells[:first], cells[first], cells[end], cells[last:] or [""])
    match = _SPAN.fullmatch(" ".join(line.split()))
    return _Label([], match[1], match[2], [match[3] or ""]) if match else None


def _are_in_a_row(labels: list[_Label]) -> bool:
    """Whole numbers at the start of a line may well have been said."""
    times = [int(time) for label in labels for time in (label.start, label.end)]
    return len(labels) > 1 and times == sorted(times) and any(re.search(r"[^\d\s]", one.texts[0]) for one in labels)
