"""Groups of utterances of similar length."""

from collections.abc import Container, Mapping
from typing import TypeVar

K = TypeVar("K")


def bucket(seconds: Mapping[K, float], batch_seconds: float, doubled: Container[K] = ()) -> list[list[K]]:
    """Group keys by length, so that each group lasts at most `batch_seconds` once padded, or holds one key.

    A key in `doubled` takes two rows.
    """
    groups: list[list[K]] = []
    rows = 0
    for key in sorted(seconds, key=seconds.__getitem__):
        if not groups or (rows + 1 + (key in doubled)) * seconds[key] > batch_seconds:
            groups.append([])
            rows = 0
        groups[-1].append(key)
        rows += 1 + (key in doubled)
    return groups
