"""Words and phrases to favour. Each matched letter earns a bonus, which is taken back if the match breaks off."""

import logging
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.lm.spelling import SPACE, Alphabet
from asrtk.lm.trie import Trie, compiled, follow, levels_of, parents_of, trie_of_sequences
from asrtk.text.normalize import Normalizer
from asrtk.text.scripts import is_unspaced

log = logging.getLogger(__name__)

MAX_HOTWORDS = 100_000
MAX_HOTWORD_CHARS = 200


class Hotwords(NamedTuple):
    """An Aho-Corasick automaton over letters."""

    trie: Trie
    pending: np.ndarray  # (M,) the letters of the longest unfinished match at each node
    finished: np.ndarray  # (M,) the letters of the phrases that end there


@compiled
def match(hotwords: Hotwords, node: int, letter: int) -> tuple[float, int]:
    """The letters gained by one more, or lost if negative, and the next node."""
    after = follow(hotwords.trie, node, letter)
    return hotwords.finished[after] + hotwords.pending[after] - hotwords.pending[node], after


def read_hotwords(path: Path) -> list[str]:
    """One word or phrase a line."""
    return list(islice((line for _, line in read_lines(path) if line.strip()), MAX_HOTWORDS + 1))


def compile_hotwords(phrases: Iterable[str], normalizer: Normalizer, alphabet: Alphabet) -> Hotwords:
    patterns, unspellable = [], []
    for number, phrase in enumerate(phrases):
        if number == MAX_HOTWORDS or len(phrase) > MAX_HOTWORD_CHARS:
            raise UserError(
                f"The hotwords are over the limit of {MAX_HOTWORDS:,}, of {MAX_HOTWORD_CHARS} characters each.",
                "Give one word or phrase a line. For running text, make an LM with asrtk train-lm.",
            )
        if pattern := _pattern(normalizer.words(phrase), alphabet):
            patterns.append(pattern)
        else:
            unspellable.append(phrase.strip())
    if unspellable:
        log.warning("The model cannot spell %d hotwords: %s", len(unspellable), ", ".join(map(repr, unspellable)))
    trie, ends = trie_of_sequences(patterns, len(alphabet))
    parents, is_leaf = parents_of(trie), np.diff(trie.children) == 0
    letters, pending, finished = np.zeros((3, len(parents)))
    finished[ends] = 1
    for level in levels_of(trie):
        letters[level] = letters[parents[level]] + (trie.labels[level] != SPACE)
        pending[level] = np.where(is_leaf[level], pending[trie.suffixes[level]], letters[level])
        finished[level] = finished[level] * letters[level] + finished[trie.suffixes[level]]
    return Hotwords(trie, pending, finished)


def _pattern(words: list[str], alphabet: Alphabet) -> list[int] | None:
    """Letters between spaces, so that only whole words match. A script written without spaces needs none."""
    pattern = [SPACE]
    for word in words:
        if (spelling := alphabet.spell(word)) is None:
            return None
        pattern += [*spelling, SPACE]
    if not words:
        return None
    return pattern[is_unspaced(words[0][0]) : len(pattern) - is_unspaced(words[-1][-1])]
