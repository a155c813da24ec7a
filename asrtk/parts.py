"""Parting a sequence evenly."""

import math


def even_parts(length: int, most: int) -> list[int]:
    """Return the sizes of as few parts as possible, none above `most`, which differ by one at most."""
    count = math.ceil(length / most)
    return [(length + part) // count for part in range(count)]
