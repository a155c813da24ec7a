"""What a model must know of its data."""

from typing import NamedTuple


class Sizes(NamedTuple):
    features: int  # the front end's output
    tokens: int
    speakers: int = 1
