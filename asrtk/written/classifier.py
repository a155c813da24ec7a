"""Logistic regression on named features and on a vector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

_STORED = ("labels", "names", "weights", "example_counts")


class Cues(NamedTuple):
    names: list[str]
    values: np.ndarray  # (D,)


@dataclass(frozen=True)
class Classifier:
    labels: Sequence[str]
    names: Sequence[str]
    weights: np.ndarray  # (len(names) + 1 + D, len(labels)), with the bias after the names
    example_counts: np.ndarray  # (len(names),) of the different examples that had each name; 0 if not known

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def scores(self, cues: Cues) -> np.ndarray:
        """Logits (len(labels),). The last of the values may be left out, and scored by `last_scores`."""
        named = self.weights[[self._rows[name] for name in cues.names if name in self._rows]].sum(axis=0)
        return named + np.append(1, cues.values) @ self.weights[len(self.names) :][: 1 + len(cues.values)]

    def last_scores(self, values: np.ndarray) -> np.ndarray:
        """The last K values of N examples (N, K) -> what they add to the logits (N, len(labels))."""
        return values @ self.weights[-values.shape[1] :]

    def best(self, cues: Cues, added: np.ndarray | float = 0.0) -> str:
        return self.labels[int((self.scores(cues) + added).argmax())]

    def keeping(self, is_kept: np.ndarray) -> "Classifier":
        """With only the names that `is_kept` (len(names),) marks, and without their counts."""
        names = [name for name, kept in zip(self.names, is_kept, strict=True) if kept]
        weights = np.delete(self.weights, np.flatnonzero(~is_kept), axis=0)
        return Classifier(self.labels, names, weights, np.zeros(len(names), dtype=int))

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return {f"{prefix}.{name}": np.asarray(getattr(self, name)) for name in _STORED}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str) -> "Classifier":
        labels, names = (arrays[f"{prefix}.{name}"].tolist() for name in ("labels", "names"))
        counts = arrays.get(f"{prefix}.example_counts", np.zeros(len(names), dtype=int))  # version 0.2 stored none
        return cls(labels, names, arrays[f"{prefix}.weights"], counts)
