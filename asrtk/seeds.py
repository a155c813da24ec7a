"""Random streams that depend on what they are for, never on what ran before."""

import hashlib

import numpy as np


def derive_seed(*parts: int | str) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little") >> 1


def seeded_rng(*parts: int | str) -> np.random.Generator:
    """A generator for, say, (seed, epoch, utterance)."""
    return np.random.default_rng(derive_seed(*parts))
