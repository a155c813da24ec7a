"""Synthetic renderings of real utterances' transcripts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from asrtk.data.dump import Dump, Example
from asrtk.features.augment import AugmentConfig


class Twins(Protocol):
    def can_say(self, key: str, tokens: np.ndarray) -> bool: ...

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        """The same tokens, in a sampled voice."""


class StoredTwins:
    """Drawn from a dump of synthetic speech, as from an engine that is too slow to run during training."""

    def __init__(self, dump: Dump, keys: Iterable[str]) -> None:
        self._dump, self._by_text = dump, defaultdict(list)
        for key in keys:
            self._by_text[dump.labels(key)[0].tobytes()].append(key)

    def can_say(self, key: str, tokens: np.ndarray) -> bool:
        return tokens.tobytes() in self._by_text

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        keys = self._by_text[real.tokens.tobytes()]
        return replace(self._dump.augmented(keys[rng.integers(len(keys))], augment, rng), is_synthetic=True)
