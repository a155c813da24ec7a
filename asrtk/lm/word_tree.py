"""A word LM's vocabulary as a tree of letters, which gives a half-spelt word a probability."""

from typing import NamedTuple

import numpy as np

from asrtk.lm.ngram import MARKERS, UNK, NgramLm
from asrtk.lm.spelling import Alphabet
from asrtk.lm.trie import Trie, levels_of, parents_of, trie_of_sequences
from asrtk.text.normalize import Normalizer


class WordTree(NamedTuple):
    trie: Trie
    words: np.ndarray  # (M,) the LM's id of the word that each node spells, or UNK
    look_ahead: np.ndarray  # (M,) the log of the summed unigram probabilities of the words that start so


def build_word_tree(lm: NgramLm, normalizer: Normalizer, alphabet: Alphabet) -> WordTree:
    """Another toolkit's words are normalised, and the likeliest of those that then spell alike is kept."""
    unigrams = np.exp(lm.ngrams.log_probs[1 : len(lm.vocabulary) + 1].astype(np.float64))
    spellings: dict[tuple[int, ...], int] = {}
    for number in (len(MARKERS) + np.argsort(unigrams[len(MARKERS) :], kind="stable")).tolist():
        word = lm.vocabulary[number]
        if spelling := alphabet.spell(word) or alphabet.spell(normalizer(word)):
            spellings[tuple(spelling)] = number
    trie, ends = trie_of_sequences(list(spellings), len(alphabet))
    parents = parents_of(trie)
    words, mass = np.full(len(parents), UNK), np.zeros(len(parents))
    words[ends] = list(spellings.values())
    mass[ends] = unigrams[words[ends]]
    for level in reversed(levels_of(trie)):
        np.add.at(mass, parents[level], mass[level])
    return WordTree(trie, words, np.log(np.maximum(mass, 1e-300)))
