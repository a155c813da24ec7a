"""A transcript as a left-to-right graph of HMM states, with optional silence around every word."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.gmm.units import SILENCE, UnitSet

NO_WORD = -1


@dataclass(frozen=True)
class Graph:
    """S states in topological order. Each has a self-loop, and the states of one unit are consecutive."""

    pdfs: np.ndarray  # (S,) the mixture of each state: unit * states_per_unit + position, but one for silence
    arc_starts: np.ndarray  # (S + 1,) each state's slice of the two arrays below
    arc_targets: np.ndarray  # (A,) S stands for the end
    arc_weights: np.ndarray  # (A,) log probability of the branch taken
    entry_weights: np.ndarray  # (S,) -inf where a path cannot start
    frames_to_end: np.ndarray  # (S,) the fewest frames in which a path can finish, this state's included
    unit_names: list[str]  # (S / states_per_unit,)
    unit_letters: np.ndarray  # (S / states_per_unit,) the place in `labels`, which the parts of a syllable share
    labels: list[str]  # letters, phones and pauses
    unit_words: np.ndarray  # (S / states_per_unit,) the word's position, or NO_WORD for silence
    plain_path: np.ndarray  # the states of each word's first spelling, with silence only at the two ends

    @property
    def states_per_unit(self) -> int:
        return len(self.pdfs) // len(self.unit_names)

    @property
    def plain_units(self) -> np.ndarray:
        """The places (U,) of the units on `plain_path`, without its silence."""
        return self.plain_path[:: self.states_per_unit][1:-1] // self.states_per_unit

    def unit_ids(self, places: np.ndarray) -> np.ndarray:
        return self.pdfs[places * self.states_per_unit].astype(np.int64) // self.states_per_unit

    @property
    def min_frames(self) -> int:
        return int(self.frames_to_end[np.isfinite(self.entry_weights)].min())


def build_graph(words: Sequence[str], units: UnitSet, states_per_unit: int, pause_probability: float) -> Graph:
    names: list[str] = []
    labels: list[str] = []
    owners: list[tuple[int, int]] = []  # each unit's label and word
    arcs: list[tuple[int, int, float]] = []  # between units; -1 is the start
    plain: list[int] = []

    def add_chain(chain: Sequence[str], word: int, sources: list[tuple[int, float]], weight: float) -> range:
        first = len(names)
        for label in chain:
            names.extend(parts := units.parts(label))
            owners.extend([(len(labels), word)] * len(parts))
            labels.append(label)
        added = range(first, len(names))
        arcs.extend((source, added[0], cost + weight) for source, cost in sources)
        arcs.extend((unit, unit + 1, 0.0) for unit in added[:-1])
        return added

    ends = [(-1, 0.0)]  # the units that the next one may follow
    stretches = [(position, stretch) for position, word in enumerate(words) for stretch in units.stretches(word)]
    for number in range(len(stretches) + 1):
        at_edge = number in (0, len(stretches))
        is_inside = not at_edge and stretches[number - 1][0] == stretches[number][0]
        probability = 0.5 if at_edge else pause_probability
        pause = add_chain(
            [units.names[SILENCE]], stretches[number][0] if is_inside else NO_WORD, ends, math.log(probability)
        )
        skips = [(unit, cost + math.log(1 - probability)) for unit, cost in ends if words]
        ends = [*skips, (pause[-1], 0.0)]
        plain += pause if at_edge else []
        if number < len(stretches):
            position, stretch = stretches[number]
            options = units.spellings(stretch)
            chains = [add_chain(option, position, ends, -math.log(len(options))) for option in options]
            ends = [(chain[-1], 0.0) for chain in chains]
            plain += chains[0]
    arcs += [(unit, len(names), cost) for unit, cost in ends]
    return _expand_to_states(names, labels, owners, arcs, plain, units, states_per_unit)


def _expand_to_states(
    names: list[str],
    labels: list[str],
    owners: list[tuple[int, int]],
    arcs: list[tuple[int, int, float]],
    plain: list[int],
    units: UnitSet,
    size: int,
) -> Graph:
    count = len(names) * size
    entry_weights = np.full(count, -np.inf, dtype=np.float32)
    leaving: list[list[tuple[int, float]]] = [[(s + 1, 0.0)] if (s + 1) % size else [] for s in range(count)]
    for source, target, weight in arcs:
        if source < 0:
            entry_weights[target * size] = weight
        else:
            leaving[source * size + size - 1].append((target * size, weight))
    frames_to_end = [0] * (count + 1)
    for state in reversed(range(count)):
        frames_to_end[state] = 1 + min(frames_to_end[target] for target, _ in leaving[state])

    def states_of(unit_numbers: list[int]) -> np.ndarray:
        return (np.array(unit_numbers)[:, None] * size + np.arange(size)).ravel().astype(np.int32)

    pdfs = states_of([units.id_of(name) for name in names])
    # Silence has one mixture. With its own, its first state learns the fading of the last sound, and words end early.
    pdfs[pdfs // size == SILENCE] = SILENCE * size
    return Graph(
        pdfs=pdfs,
        arc_starts=np.cumsum([0, *map(len, leaving)]).astype(np.int32),
        arc_targets=np.array([target for state in leaving for target, _ in state], dtype=np.int32),
        arc_weights=np.array([weight for state in leaving for _, weight in state], dtype=np.float32),
        entry_weights=entry_weights,
        frames_to_end=np.array(frames_to_end[:-1], dtype=np.int32),
        unit_names=names,
        unit_letters=np.array(owners)[:, 0],
        labels=labels,
        unit_words=np.array(owners)[:, 1],
        plain_path=states_of(plain),
    )
