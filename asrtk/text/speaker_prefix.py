"""The `NAME:` with which a line of a transcript says who speaks."""

import re
from collections import Counter
from collections.abc import Sequence

_NAME = r"[^\W\d_][^\s:：\[\]]{0,24}(?: [^\s:：\[\]]{1,25}){0,2}"
_PREFIX = re.compile(rf"(?:\[({_NAME})\]|({_NAME})) ?(?::\s+|:$|：\s*)")
_LEAST_SHARE = 0.05  # of the lines, that a name which is not in capitals must start, with others of its kind


def without_prefixes(lines: Sequence[str]) -> list[tuple[str, str]]:
    """Each line's speaker, or "", and the rest of it.

    A colon also marks a long vowel or opens a quotation, so not all that stands before one is a name.
    """
    matches = [_PREFIX.match(line) for line in lines]
    counts = Counter(match[1] or match[2] for match in matches if match)
    capitalised = {name: count for name, count in counts.items() if _is_capitalised(name)}
    is_dialogue = max(capitalised.values(), default=0) > 1 and sum(capitalised.values()) >= _LEAST_SHARE * len(lines)

    def split(line: str, match: re.Match[str] | None) -> tuple[str, str]:
        name = match and (match[1] or match[2])
        if match and name and (match[1] or name.isupper() or (is_dialogue and name in capitalised)):
            return name, line[match.end() :]
        return "", line

    return [*map(split, lines, matches)]


def _is_capitalised(name: str) -> bool:
    """A script without capitals passes."""
    return not any(word[0].islower() for word in name.split())
