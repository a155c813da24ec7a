"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998), with KenLM's conventions."""

import numpy as np

from asrtk.errors import UserError
from asrtk.lm.ngram import BOS, NEVER, START, NgramLm, Ngrams
from asrtk.lm.trie import NOWHERE, ROOT, Trie, compiled, follow, levels_of, parents_of, trie_of_levels

MAX_NGRAMS = 60_000_000
_CHUNK = 1 << 22  # positions sorted at once
_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)  # where counts of counts are too few to give any, as for a few letters


def train_ngrams(items: np.ndarray, vocabulary: list[str], order: int) -> NgramLm:
    """`items` (N,) holds all sentences, each from <s> to </s>."""
    levels, level_counts = _count(items, len(vocabulary), order)
    trie = trie_of_levels(levels, len(vocabulary))
    del levels
    slices, parents = levels_of(trie), parents_of(trie)

    # Below the top order, an n-gram counts the items that it follows. One that starts a sentence follows none.
    followed = np.bincount(trie.suffixes, minlength=len(parents))
    probs, backoffs = np.ones((2, len(parents)), dtype=np.float32)
    probs[0] = 1 / (len(vocabulary) - 1)  # unigrams lean on a uniform model of all but <s>
    for level, raw in zip(slices, level_counts, strict=False):
        counts = np.where(followed[level] > 0, followed[level], raw)
        if level.start <= START:
            counts[BOS] = 0
        taken = _discounts(counts)[np.minimum(counts, 3)]
        contexts = parents[level] - parents[level.start]
        totals, freed = (np.bincount(contexts, weights) for weights in (counts, taken))
        shares = np.divide(freed, totals, out=np.ones(len(totals)), where=totals > 0)
        backoffs[parents[level.start] :][: len(shares)] = shares
        probs[level] = (counts - taken) / totals[contexts] + shares[contexts] * probs[trie.suffixes[level]]
    log_probs = np.log(probs)
    log_probs[START] = NEVER
    return NgramLm(vocabulary, Ngrams(trie, log_probs, np.log(backoffs)), _sentence_counts(trie, items))


@compiled
def _sentence_counts(trie: Trie, items: np.ndarray) -> np.ndarray:
    """(M,): how many different sentences of `items` (N,) hold each n-gram. One that is repeated counts once."""
    counts = np.zeros(len(trie.labels), np.uint8)
    last_sentence = np.full(len(trie.labels), -1, np.int32)
    starts = np.append(np.flatnonzero(items == BOS), len(items))
    seen = set()
    for number in range(len(starts) - 1):
        sentence = items[starts[number] : starts[number + 1]]
        digest = 0
        for item in sentence:
            digest = digest * 1_000_003 + item + 1  # it wraps around
        if digest in seen:
            continue
        seen.add(digest)
        longest = ROOT
        for item in sentence:
            longest = node = follow(trie, longest, item)
            while node != ROOT and last_sentence[node] != number:
                last_sentence[node] = number
                counts[node] = min(counts[node] + 1, 255)
                node = trie.suffixes[node]
    return counts


def _discounts(counts: np.ndarray) -> np.ndarray:
    """What to take from a count of 0, 1, 2, and 3 or more."""
    n = np.bincount(np.minimum(counts, 5), minlength=5)
    if n[1:4].all():
        ranks = np.arange(1, 4)
        discounts = ranks - (ranks + 1) * n[1] / (n[1] + 2 * n[2]) * n[2:5] / n[1:4]
        if (discounts > 0).all():
            return np.append(0.0, discounts)
    return np.array(_FALLBACK_DISCOUNTS)


def _count(items: np.ndarray, alphabet: int, order: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Each order's sorted keys, `context's node * alphabet + item`, and their counts."""
    levels: list[np.ndarray] = [np.arange(alphabet)]
    counts: list[np.ndarray] = [np.zeros(alphabet, dtype=np.int64)]
    chunks = [slice(start, start + _CHUNK) for start in range(0, len(items), _CHUNK)]
    for chunk in chunks:
        counts[0] += np.bincount(items[chunk], minlength=alphabet)
    nodes, known = items + np.int32(1), alphabet + 1  # the n-gram that ends at each position
    for _ in range(order - 1):
        nodes = np.roll(nodes, 1)  # now the context of each position
        nodes[items == BOS] = NOWHERE
        parts: list[tuple[np.ndarray, np.ndarray]] = []
        for chunk in chunks:
            here = nodes[chunk] != NOWHERE
            keys = nodes[chunk][here].astype(np.int64) * alphabet + items[chunk][here]
            distinct, nodes[chunk][here], repeats = np.unique(keys, return_inverse=True, return_counts=True)
            parts.append((distinct, repeats.astype(np.int32)))
        level = np.concatenate([distinct for distinct, _ in parts])
        level.sort()
        level = level[np.diff(level, prepend=-1) != 0]
        if known + len(level) > MAX_NGRAMS:
            raise UserError(f"The text has more than the limit of {MAX_NGRAMS:,} n-grams.", "Lower the order.")
        totals = np.zeros(len(level), dtype=np.int32)
        for chunk, (distinct, repeats) in zip(chunks, parts, strict=True):
            places, here = np.searchsorted(level, distinct), nodes[chunk] != NOWHERE
            totals[places] += repeats
            nodes[chunk][here] = known + places[nodes[chunk][here]]
        levels.append(level)
        counts.append(totals)
        known += len(level)
    return levels, counts
