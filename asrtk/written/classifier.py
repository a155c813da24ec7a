"""Logistic regression on named features and on a vector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Cues(NamedTuple):
    names: list[str]
    values: np.ndarray  # (D,)


@dataclass(frozen=True)
class Classifier:
    labels: Sequence[str]
    names: Sequence[str]
    weights: np.ndarray  # (len(names) + 1 + D, len(labels)), with the bias after the names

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

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return {f"{prefix}.{name}": np.asarray(getattr(self, name)) for name in ("labels", "names", "weights")}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str) -> "Classifier":
        return cls(arrays[f"{prefix}.labels"].tolist(), arrays[f"{prefix}.names"].tolist(), arrays[f"{prefix}.weights"])
