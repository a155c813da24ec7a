"""Dropping n-grams from a back-off model."""

from collections.abc import Iterator

import numpy as np

from asrtk.lm.ngram import MARKERS, NgramLm, Ngrams, step
from asrtk.lm.trie import ROOT, compiled, levels_of, parents_of, trie_of_tables


def ngram_tables(lm: NgramLm) -> Iterator[tuple[slice, np.ndarray]]:
    """Each order's nodes, and their items (N, order)."""
    trie = lm.ngrams.trie
    parents = parents_of(trie)
    table, first = np.zeros((1, 0), dtype=np.int32), ROOT
    for level in levels_of(trie):
        table = np.column_stack([table[parents[level] - first], trie.labels[level]])
        first = level.start
        yield level, table


def pruned(lm: NgramLm, is_kept: np.ndarray) -> NgramLm:
    """With the n-grams that `is_kept` (M,) marks, and with its vocabulary sorted, which hides the order of its text.

    The context of a kept n-gram must be kept too. One that has an item whose unigram is dropped goes as well.
    """
    names = [name for name, kept in zip(lm.vocabulary, is_kept[1:], strict=False) if kept]
    vocabulary = MARKERS + sorted(set(names) - set(MARKERS))
    places = {name: place for place, name in enumerate(vocabulary)}
    new_ids = np.array([places.get(name, -1) for name in lm.vocabulary])
    tables, kept_log_probs = [], []
    for level, table in ngram_tables(lm):
        rows = (is_kept[level] | (table.shape[1] == 1)) & (new_ids[table] >= 0).all(axis=1)
        if rows.any():
            tables.append(new_ids[table[rows]])
            kept_log_probs.append(lm.ngrams.log_probs[level][rows])
    trie, nodes = trie_of_tables(tables, len(vocabulary))
    ngrams = Ngrams(trie, *np.zeros((2, len(trie.labels)), dtype=np.float32))
    ngrams.log_probs[np.concatenate(nodes)] = np.concatenate(kept_log_probs)
    _set_backoffs(ngrams)
    return NgramLm(vocabulary, ngrams)


@compiled
def _set_backoffs(ngrams: Ngrams) -> None:
    """Each context passes on what its own n-grams leave over. Shorter contexts come first, as the longer need them."""
    trie = ngrams.trie
    for context in range(1, len(trie.labels)):
        own = shorter = 0.0
        for node in range(trie.children[context], trie.children[context + 1]):
            own += np.exp(ngrams.log_probs[node])
            shorter += np.exp(step(ngrams, trie.suffixes[context], trie.labels[node])[0])
        ngrams.backoffs[context] = np.log(max(1 - own, 1e-7) / max(1 - shorter, 1e-7))
