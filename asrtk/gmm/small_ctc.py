"""Checking an alignment with a small CTC network.

Viterbi training can settle on a wrong alignment and never leave it. CTC sums over all of them, and this network
sees so few frames that it can place a unit only where that is heard.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.gmm.graph import Graph
from asrtk.gmm.kernels import compiled
from asrtk.gmm.units import SILENCE

STEP_MS = 20  # between the network's outputs
ENCODER_CONTEXT_MS, CEPSTRAL_CONTEXT_MS = 0, 80  # that it sees on each side, by its features
TOLERANCE_MS = 200  # a unit this far outside its aligned span is disputed
MOST_DISPUTED = 0.05  # of a corpus's units. With more, its alignment has gone wrong as a whole.
_SERIOUS_UNITS = 3
_REACH_MS = 60  # of a unit on each side of where the network hears it, in a first alignment


class Disagreement(NamedTuple):
    units: int
    disputed: int
    most_ms: int

    @property
    def is_serious(self) -> bool:
        """The network itself misplaces a unit or two, while a wrong alignment moves whole syllables."""
        return self.disputed >= min(_SERIOUS_UNITS, max(1, self.units / 2))


@dataclass(frozen=True)
class SmallCtc:
    """Dense layers with ReLU between them. Its blank is the silence unit."""

    scale: np.ndarray  # (D,) which brings the features to unit variance
    offsets: np.ndarray  # (C,) the frames that it sees, from the present one
    stride: int  # frames for each output
    weights: list[np.ndarray]  # (I, O) each
    biases: list[np.ndarray]

    def inputs(self, feats: np.ndarray) -> np.ndarray:
        """(T, D) -> (ceil(T / stride), C * D)"""
        rows = np.arange(0, len(feats), self.stride)[:, None] + self.offsets
        return (feats * self.scale).take(rows, axis=0, mode="clip").reshape(len(rows), -1)

    def logits(self, feats: np.ndarray) -> np.ndarray:
        """(T, D) -> (ceil(T / stride), units)"""
        x = self.inputs(feats) @ self.weights[0] + self.biases[0]
        for weight, bias in zip(self.weights[1:], self.biases[1:], strict=True):
            x = np.maximum(x, 0) @ weight + bias
        return x

    def unit_frames(self, feats: np.ndarray, graph: Graph) -> np.ndarray | None:
        """The frame (U,) at which it hears each of `graph.plain_units`, or None if there are too few frames."""
        places = ctc_places(self.logits(feats), graph.unit_ids(graph.plain_units))
        return places * self.stride if len(places) else None

    def first_alignment(self, feats: np.ndarray, graph: Graph) -> np.ndarray | None:
        """States (T,) to start training from: a frame goes to the nearest unit within reach, or else to silence."""
        if (ctc_frames := self.unit_frames(feats, graph)) is None:
            return None
        reach = _REACH_MS * self.stride // STEP_MS
        size = graph.states_per_unit
        middles = (ctc_frames[1:] + ctc_frames[:-1] + 1) // 2
        starts = np.maximum(ctc_frames - reach, np.append(0, middles))
        ends = np.minimum(ctc_frames + reach + 1, np.append(middles, len(feats)))
        path = np.full(len(feats), graph.plain_path[0], dtype=np.int32)
        for unit, start, end in zip(graph.plain_units, starts, ends, strict=True):
            path[start:end] = unit * size + np.arange(end - start) * size // (end - start)
        return path

    def disagreement(self, feats: np.ndarray, graph: Graph, path: np.ndarray) -> Disagreement:
        """With the states (T,) of an alignment. Where that took another pronunciation, the word's span counts."""
        if (ctc_frames := self.unit_frames(feats, graph)) is None:
            return Disagreement(0, 0, 0)
        places = path // graph.states_per_unit
        units = graph.plain_units
        starts = np.searchsorted(places, units)
        ends = np.searchsorted(places, units, side="right")
        for index in np.flatnonzero(starts == ends):
            starts[index], ends[index] = np.flatnonzero(graph.unit_words[places] == graph.unit_words[units[index]])[
                [0, -1]
            ] + [0, 1]
        distances = np.maximum(starts - ctc_frames, ctc_frames + 1 - ends).clip(min=0) * STEP_MS // self.stride
        return Disagreement(len(units), int((distances > TOLERANCE_MS).sum()), int(distances.max()))

    def save(self, path: Path) -> None:
        np.savez(path, *self.weights, *self.biases, scale=self.scale, offsets=self.offsets, stride=self.stride)

    @classmethod
    def load(cls, path: Path) -> "SmallCtc":
        with np.load(path, allow_pickle=False) as stored:
            arrays = [stored[name] for name in stored.files if name.startswith("arr_")]
            layers = len(arrays) // 2
            return cls(stored["scale"], stored["offsets"], int(stored["stride"]), arrays[:layers], arrays[layers:])


@compiled
def ctc_places(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Scores (T, V) and labels (U,) -> the middle frame (U,) of each on the best CTC path, or none if there is none."""
    frames, states = len(scores), 2 * len(labels) + 1  # odd states are labels, and even ones blanks
    best = np.full(states, -np.inf)
    steps = np.zeros((frames, states), np.uint8)
    best[0] = 0.0
    for frame in range(frames):
        for state in range(states - 1, -1, -1):
            score = best[state]
            label = labels[state // 2] if state % 2 else SILENCE
            if state >= 1 and best[state - 1] > score:
                score = best[state - 1]
                steps[frame, state] = 1
            if state % 2 and state >= 3 and label != labels[state // 2 - 1] and best[state - 2] > score:
                score = best[state - 2]
                steps[frame, state] = 2
            best[state] = score + scores[frame, label]
    state = states - 2 if states > 1 and best[states - 2] > best[states - 1] else states - 1
    if best[state] == -np.inf:
        return np.zeros(0, np.int64)
    totals = np.zeros(len(labels), np.int64)
    counts = np.zeros(len(labels), np.int64)
    for frame in range(frames - 1, -1, -1):
        if state % 2:
            totals[state // 2] += frame
            counts[state // 2] += 1
        state -= int(steps[frame, state])
    return totals // counts
