"""Words and phrases to favour. Each matched letter earns a bonus, which is taken back if the match breaks off."""

import logging
import re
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
MAX_WEIGHT = 10
# After a colon, bar or tab. After a space, a whole number may also be the end of a name, as in Route 66.
_WEIGHTED = re.compile(r"(.*?\S)(\s*[|\t]\s*|\s+:\s*|(?<!\d):\s*|\s+)(-?\d*\.?\d+)\s*")


class Hotwords(NamedTuple):
    """An Aho-Corasick automaton over letters."""

    trie: Trie
    pending: np.ndarray  # (M,) the letters of the longest unfinished match at each node
    finished: np.ndarray  # (M,) the letters of the phrases that end there
    heaviest: float  # each letter counts by its phrase's weight, and this is the largest


@compiled
def match(hotwords: Hotwords, node: int, letter: int) -> tuple[float, int]:
    """The letters gained by one more, or lost if negative, and the next node."""
    after = follow(hotwords.trie, node, letter)
    return hotwords.finished[after] + hotwords.pending[after] - hotwords.pending[node], after


def read_hotwords(path: Path) -> list[str]:
    """One word or phrase a line, which may end in a weight."""
    return list(islice((line for _, line in read_lines(path) if line.strip()), MAX_HOTWORDS + 1))


def compile_hotwords(phrases: Iterable[str], normalizer: Normalizer, alphabet: Alphabet) -> Hotwords:
    patterns, weights, unspellable = [], [], []
    phrases = [*islice(phrases, MAX_HOTWORDS + 1)]
    all_end_in_numbers = all(phrase.rstrip()[-1:].isdecimal() for phrase in phrases)
    for number, phrase in enumerate(phrases):
        if number == MAX_HOTWORDS or len(phrase) > MAX_HOTWORD_CHARS:
            raise UserError(
                f"The hotwords are over the limit of {MAX_HOTWORDS:,}, of {MAX_HOTWORD_CHARS} characters each.",
                "Give one word or phrase a line. For running text, make an LM with asrtk train-lm.",
            )
        phrase, weight = _with_weight(phrase, all_end_in_numbers and alphabet.spell("1") is None)
        if pattern := _pattern(normalizer.words(phrase), alphabet):
            patterns.append(pattern)
            weights.append(weight)
        else:
            unspellable.append(phrase.strip())
    if unspellable:
        log.warning("The model cannot spell %d hotwords: %s", len(unspellable), ", ".join(map(repr, unspellable)))
    trie, ends = trie_of_sequences(patterns, len(alphabet))
    parents, is_leaf = parents_of(trie), np.diff(trie.children) == 0
    letters, pending, finished = np.zeros((3, len(parents)))
    np.maximum.at(finished, ends, weights)
    hopes = finished.copy()  # the weight of the heaviest phrase that each node may lead to
    for level in reversed(levels_of(trie)):
        np.maximum.at(hopes, parents[level], hopes[level])
    for level in levels_of(trie):
        letters[level] = letters[parents[level]] + (trie.labels[level] != SPACE)
        pending[level] = np.where(is_leaf[level], pending[trie.suffixes[level]], letters[level] * hopes[level])
        finished[level] = finished[level] * letters[level] + finished[trie.suffixes[level]]
    return Hotwords(trie, pending, finished, max(weights, default=1.0))


def _with_weight(line: str, are_numbers_weights: bool) -> tuple[str, float]:
    match = _WEIGHTED.fullmatch(line)
    if not match or (not match[2].strip(" ") and match[3].isdecimal() and not are_numbers_weights):
        return line, 1.0
    if not 0 < float(match[3]) <= MAX_WEIGHT:
        raise UserError(
            f"The hotword {match[1]!r} has the weight {match[3]}.",
            f"Give one above 0 and up to {MAX_WEIGHT}, where 1 is usual. If the number is spoken, spell it out.",
        )
    return match[1], float(match[3])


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
