"""The voices that a model knows by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrtk.speakers.chunks import Chunks, sums_by_label
from asrtk.stored import load_arrays, save_arrays

FORMAT_VERSION = 2  # version 1 has no embeddings
VOICES_FILE = "voices.npz"
SAME_VOICE = 0.45  # the most `separation` between two groups of one speaker's chunks


@dataclass(frozen=True)
class KnownVoices:
    names: Sequence[str]
    means: np.ndarray  # (K, D), whitened
    seconds: np.ndarray  # (K,)
    scatter: float  # as `voices_of` gives it
    whitening: np.ndarray  # (D, D)
    embeddings: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # (K, E), if the model has the networks

    def by_name(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.embeddings, strict=False))

    @classmethod
    def learn(cls, names: Sequence[str], chunks: Chunks, labels: np.ndarray, whitening: np.ndarray) -> "KnownVoices":
        return cls(names, *voices_of(replace(chunks, vectors=chunks.vectors @ whitening), labels), whitening)

    def names_of(self, chunks: Chunks, labels: np.ndarray) -> dict[int, str]:
        """For the clusters that are as near to a known voice as one speaker's would be. No two share a name."""
        means, seconds, _ = voices_of(chunks, labels)
        distances = separation((means @ self.whitening, seconds), (self.means, self.seconds), self.scatter)
        named: dict[int, str] = {}
        for place in distances.argsort(axis=None).tolist():
            label, voice = divmod(place, len(self.names))
            if distances[label, voice] <= SAME_VOICE and label not in named and self.names[voice] not in named.values():
                named[label] = self.names[voice]
        return named

    def save(self, directory: Path) -> None:
        save_arrays(directory / VOICES_FILE, FORMAT_VERSION, vars(self))

    @classmethod
    def load(cls, directory: Path) -> "KnownVoices | None":
        def build(arrays: Mapping[str, np.ndarray]) -> KnownVoices:
            means, seconds, whitening = (arrays[name] for name in ("means", "seconds", "whitening"))
            embeddings = arrays.get("embeddings", np.zeros((0, 0)))
            return cls(arrays["names"].tolist(), means, seconds, float(arrays["scatter"]), whitening, embeddings)

        path = directory / VOICES_FILE
        return load_arrays(path, FORMAT_VERSION, build) if path.is_file() else None


def voices_of(chunks: Chunks, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each speaker's mean (K, D) and seconds (K,), and how far one second of a speaker lies from that mean, squared."""
    pairs, groups = np.unique(np.stack([chunks.excerpts, labels], axis=1), axis=0, return_inverse=True)
    seconds = np.bincount(labels, chunks.seconds)
    group_seconds = np.bincount(groups.ravel(), chunks.seconds)
    means = sums_by_label(chunks.vectors, chunks.seconds, labels) / seconds[:, None]
    offsets = (
        sums_by_label(chunks.vectors, chunks.seconds, groups.ravel()) / group_seconds[:, None] - means[pairs[:, 1]]
    )
    scatter = group_seconds @ np.square(offsets).sum(axis=1) / max(1, len(pairs) - len(means))
    return means, seconds, float(scatter) if len(pairs) > len(means) else np.inf


def separation(
    first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray], scatter: float
) -> np.ndarray:
    """Two sets of means and seconds -> their squared distances (K, L) beyond what chance gives, over `scatter`."""
    distances = np.square(first[0][:, None] - second[0]).sum(axis=2) / max(scatter, 1e-9)
    return distances - 1 / first[1][:, None] - 1 / second[1]
