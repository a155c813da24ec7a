"""A trie of integer sequences in three flat arrays. N-grams, spellings and hotwords all live in one."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

ROOT, NOWHERE = 0, -1

compiled = njit(cache=True, nogil=True)


class Trie(NamedTuple):
    """M nodes, sorted by depth, then by parent, then by label."""

    labels: np.ndarray  # (M,) the last label of each node's sequence
    children: np.ndarray  # (M + 1,) each node's slice of the nodes
    suffixes: np.ndarray  # (M,) the longest shorter sequence in the trie that ends each node's


@compiled
def child(trie: Trie, node: int, label: int) -> int:
    """The node one label further, or NOWHERE."""
    low, end = trie.children[node], trie.children[node + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if trie.labels[middle] < label:
            low = middle + 1
        else:
            high = middle
    return low if low < end and trie.labels[low] == label else NOWHERE


@compiled
def follow(trie: Trie, node: int, label: int) -> int:
    """The longest sequence in the trie that ends the node's sequence followed by `label`."""
    while True:
        found = child(trie, node, label)
        if found != NOWHERE or node == ROOT:
            return max(found, ROOT)
        node = trie.suffixes[node]


@compiled
def _link_suffixes(trie: Trie) -> None:
    for parent in range(1, len(trie.labels)):
        for node in range(trie.children[parent], trie.children[parent + 1]):
            trie.suffixes[node] = follow(trie, trie.suffixes[parent], trie.labels[node])


def parents_of(trie: Trie) -> np.ndarray:
    """(M,), in which the root is its own parent."""
    return np.append(np.int32(ROOT), np.arange(len(trie.labels), dtype=np.int32).repeat(np.diff(trie.children)))


def levels_of(trie: Trie) -> list[slice]:
    """The nodes of depth 1, those of depth 2, and so on."""
    edges = [1]
    while edges[-1] < len(trie.labels):
        edges.append(int(trie.children[edges[-1]]))
    return [slice(start, end) for start, end in zip(edges, edges[1:], strict=False)]


def trie_of_levels(levels: Sequence[np.ndarray], alphabet: int) -> Trie:
    """From each depth's sorted keys, `parent * alphabet + label`."""
    keys = np.concatenate([np.zeros(1, dtype=np.int64), *levels])
    sizes = np.bincount(keys[1:] // alphabet, minlength=len(keys))
    children = np.cumsum(np.append(1, sizes), dtype=np.int32)
    trie = Trie((keys % alphabet).astype(np.int32), children, np.zeros(len(keys), dtype=np.int32))
    _link_suffixes(trie)
    return trie


def trie_of_tables(tables: Sequence[np.ndarray], alphabet: int) -> tuple[Trie, list[np.ndarray]]:
    """From tables (N, length) of sequences. Also gives the node (N,) of each row."""
    nodes = [np.zeros(len(table), dtype=np.int64) for table in tables]
    levels, count = [], 1
    for depth in range(max((table.shape[1] for table in tables), default=0)):
        keys = {n: nodes[n] * alphabet + table[:, depth] for n, table in enumerate(tables) if depth < table.shape[1]}
        level, places = np.unique(np.concatenate([*keys.values()]), return_inverse=True)
        for number, part in zip(keys, np.split(places, np.cumsum([*map(len, keys.values())])), strict=False):
            nodes[number] = count + part
        levels.append(level)
        count += len(level)
    return trie_of_levels(levels, alphabet), nodes


def trie_of_sequences(sequences: Sequence[Sequence[int]], alphabet: int) -> tuple[Trie, np.ndarray]:
    """From sequences of any lengths. Also gives the node (N,) of each."""
    by_length = defaultdict(list)
    for number, sequence in enumerate(sequences):
        by_length[len(sequence)].append(number)
    tables = [np.array([sequences[number] for number in group], dtype=np.int32) for group in by_length.values()]
    trie, found = trie_of_tables(tables, alphabet)
    nodes = np.zeros(len(sequences), dtype=np.int64)
    for group, part in zip(by_length.values(), found, strict=True):
        nodes[group] = part
    return trie, nodes
