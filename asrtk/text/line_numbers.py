"""The numbers with which the lines of a transcript start, as in `12.`, `(12)` or `3.12`."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

_NUMBER = re.compile(r"[(\[]?((?:\d{1,3}[.:])?(\d{1,4})[a-z]?)(?:[.:]?[)\]]\s*|[.:](?=[^\W\d])|[.:]?(?:\s+|$))")
_LEAST_IN_STEP = 0.6  # of the changes from one number to the next
_STEPS = (1, 5, 10)  # some editions number only every fifth line


def without_numbers(lines: Sequence[str]) -> list[tuple[str, str]]:
    """Return each line's number, or "", and the rest of it. A number that is out of the sequence was said."""
    found = {place: match for place, line in enumerate(lines) if (match := _NUMBER.match(line))}
    changes = {(first, second): int(found[second][2]) - int(found[first][2]) for first, second in pairwise(found)}
    counts = Counter(change for change in changes.values() if change)  # a translation may repeat its line's number
    step = max(_STEPS, key=counts.__getitem__)
    values = {int(match[2]) for match in found.values()}
    in_sequence = {place for place, match in found.items() if {int(match[2]) - step, int(match[2]) + step} & values}
    if counts[step] < _LEAST_IN_STEP * (counts.total() - 2 * len(found.keys() - in_sequence)) or not counts[step]:
        in_sequence = set()
    if 2 * len(in_sequence) <= len(found):
        in_sequence = set()
    # One after a gap in the numbering is still written as the others are.
    styles = {_style(found[place][0]) for place in in_sequence} - {"0"}
    numbered = in_sequence | {place for place, match in found.items() if _style(match[0]) in styles}
    return [(found[n][1], line[found[n].end() :]) if n in numbered else ("", line) for n, line in enumerate(lines)]


def _style(prefix: str) -> str:
    return re.sub(r"\d+", "0", prefix).strip(" ")
