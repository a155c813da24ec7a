"""Ids for what users named. An id follows from its own name alone, so it stays as the corpus grows."""

import unicodedata
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

K = TypeVar("K")


def plain(name: str, allowed: str = "") -> str:
    """The name with `_` for all but letters, marks, digits and `allowed`."""
    name = unicodedata.normalize("NFC", name.strip())
    return "".join(char if unicodedata.category(char)[0] in "LMN" or char in allowed else "_" for char in name)


def recording_id(parts: tuple[str, ...]) -> str:
    """From folders and a stem. A name that had to change gets a checksum, so `take 2` is not `take_2`."""
    name = unicodedata.normalize("NFC", "-".join(parts))
    return name if plain(name, "-.") == name else f"{plain(name, '-.')}.{_checksum(name)}"


def distinct(ids: Mapping[K, str], details: Mapping[K, str], earlier: Mapping[K, str] = {}) -> dict[K, str]:
    """Ids that would be the same get a checksum of their details. One that was in an `earlier` id stays as it was."""
    counts, marked = (
        Counter(ids.values()),
        {key: f"{name}.{_checksum(details[key])}" for key, name in ids.items() if key in earlier},
    )
    was_plain = Counter(ids[key] for key in marked if marked[key] not in earlier[key])

    def is_plain(key: K) -> bool:
        if key in marked:
            return marked[key] not in earlier[key] and was_plain[ids[key]] == 1
        return counts[ids[key]] == 1

    return {key: name if is_plain(key) else f"{name}.{_checksum(details[key])}" for key, name in ids.items()}


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='surrogateescape')):08x}"
