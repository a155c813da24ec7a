"""Between the times of a word's units and those of its characters, which a recogniser and a TTS count in."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asrtk.alignment.labels import unit_letter
from asrtk.alignment.spans import Alignment, label_between, letter_edges, ticks, units_of_words
from asrtk.gmm.graph import Graph
from asrtk.gmm.units import UnitSet
from asrtk.text.normalize import symbols
from asrtk.text.timed import TimedLabel


def timed_letters(alignment: Alignment, units: UnitSet) -> list[TimedLabel]:
    """The characters that spell one unit share its time."""
    letters = []
    for word, own in zip(alignment.words, units_of_words(alignment), strict=True):
        spelt = symbols(word.text)
        places = _places(word.text, [unit.text for unit in own], units)
        times = [*(ticks(unit.start) for unit in own), ticks(word.end)]
        edges = np.interp(np.arange(len(spelt) + 1), places, times).round().astype(int).tolist()
        letters += [label_between(*span, letter) for letter, span in zip(spelt, pairwise(edges), strict=True)]
    return letters


def path_from_letters(
    alignment: Alignment, graph: Graph, units: UnitSet, frames: int, frame_ticks: float
) -> np.ndarray:
    """Return the states (T,) that an alignment in other units implies, from which training can start."""
    size = graph.states_per_unit
    path = np.full(frames, graph.plain_path[0], dtype=np.int32)
    plain = graph.plain_units
    for number, (word, edges) in enumerate(zip(alignment.words, letter_edges(alignment), strict=True)):
        own = plain[graph.unit_words[plain] == number]
        labels = np.unique(graph.unit_letters[own])
        places = _places(word.text, [graph.labels[label] for label in labels], units)
        times = (np.interp(places, np.arange(len(edges)), edges) / frame_ticks).round().astype(int).clip(max=frames)
        for label, (start, end) in zip(labels, pairwise(times), strict=True):
            states = (own[graph.unit_letters[own] == label, None] * size + np.arange(size)).ravel()
            path[start:end] = states[np.arange(end - start) * len(states) // max(1, end - start)]
    return path


def _places(word: str, labels: Sequence[str], units: UnitSet) -> np.ndarray:
    """Return where among the word's characters each label starts, and then their number."""
    places = units.pronouncer.places(word, [*map(unit_letter, labels)])
    return places if len(places) == len(labels) + 1 else np.linspace(0, places[-1], len(labels) + 1)
