"""The ids by which a transcriber numbers her segments, such as story_0012."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

_NUMBERED = re.compile(r"(.*?)(\d{1,9})(\D{0,3})")
_PLAIN_PREFIX = re.compile(r"\W*\w{0,3}\W*")  # such as ref. or S-, which names no recording


def continued_ids(ids: Sequence[str]) -> Iterator[str]:
    """Yield the ids that follow these, in their commonest form."""
    prefix, width, suffix, last = _form_of(ids)
    return (f"{prefix}{number:0{width}}{suffix}" for number in count(last + 1))


def ids_for(stem: str, ids: Sequence[str], their_stem: str) -> Iterator[str]:
    """Yield ids from 1 for the recording `stem`, in the form of those of the recording `their_stem`."""
    prefix, width, suffix, _ = _form_of(ids)
    name = prefix.rstrip("_-. ")
    separator = prefix[len(name) :]
    if their_stem in name:
        prefix = prefix.replace(their_stem, stem)
    elif not _PLAIN_PREFIX.fullmatch(prefix):
        before, is_part, after = their_stem.partition(name)
        prefix = (stem.removeprefix(before).removesuffix(after) if is_part else stem) + (separator or "_")
    return (f"{prefix}{number:0{width}}{suffix}" for number in count(1))


def _form_of(ids: Sequence[str]) -> tuple[str, int, str, int]:
    """Return what stands before the number, its least digits, what follows it, and the highest number."""
    matches = [match for one in ids if (match := _NUMBERED.fullmatch(one))]
    if not matches:
        return "", 4, "", 0
    (prefix, suffix), _ = Counter((match[1], match[3]) for match in matches).most_common(1)[0]
    numbers = [match[2] for match in matches if match[1] == prefix]
    width = max((len(number) for number in numbers if number[0] == "0"), default=1)
    return prefix, width, suffix, max(map(int, numbers))
