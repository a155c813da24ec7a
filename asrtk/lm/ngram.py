"""A back-off n-gram model, and the binary file that stores it. Probabilities are natural logs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.lm.trie import ROOT, Trie, child, compiled, levels_of, trie_of_levels
from asrtk.stored import load_arrays, save_arrays

FORMAT_VERSION = 1
MARKERS = ["<unk>", "<s>", "</s>"]
UNK, BOS, EOS = range(3)
START = BOS + 1  # the state before a sentence: every item has a unigram, so item i is node i + 1
NEVER = -99 * math.log(10)  # how ARPA files write a probability of zero


class Ngrams(NamedTuple):
    """A node of the trie is an n-gram, and also the state after it."""

    trie: Trie
    log_probs: np.ndarray  # (M,)
    backoffs: np.ndarray  # (M,)


@compiled
def step(ngrams: Ngrams, state: int, item: int) -> tuple[float, int]:
    """The log probability of `item` after `state`, and the next state."""
    total = 0.0
    while True:
        found = max(child(ngrams.trie, state, item), ROOT)
        if found != ROOT or state == ROOT:
            return total + ngrams.log_probs[found], found
        total += ngrams.backoffs[state]
        state = ngrams.trie.suffixes[state]


@compiled
def _sentence_log_prob(ngrams: Ngrams, items: np.ndarray) -> float:
    total = 0.0
    state = START
    for item in items:
        log_prob, state = step(ngrams, state, item)
        total += log_prob
    return total + step(ngrams, state, EOS)[0]


@compiled
def _sample_sentence(ngrams: Ngrams, alphabet: int, chances: np.ndarray) -> np.ndarray:
    """An item for each of the uniform numbers `chances` (N,), until the sentence ends. Its end is included."""
    items = np.empty(len(chances), dtype=np.int32)
    shares = np.zeros(alphabet)
    state = START
    for place, chance in enumerate(chances):
        for item in range(EOS, alphabet):
            shares[item] = shares[item - 1] + math.exp(step(ngrams, state, item)[0])
        items[place] = min(alphabet - 1, np.searchsorted(shares, chance * shares[-1], side="right"))
        if items[place] == EOS:
            return items[: place + 1]
        state = step(ngrams, state, items[place])[1]
    return items


@dataclass(frozen=True)
class NgramLm:
    vocabulary: list[str]  # MARKERS come first
    ngrams: Ngrams
    sentence_counts: np.ndarray | None = None  # (M,) how many different sentences hold each n-gram, up to 255

    @classmethod
    def uniform(cls, items: Iterable[str]) -> "NgramLm":
        vocabulary = list(dict.fromkeys([*MARKERS, *items]))
        log_probs = np.full(len(vocabulary) + 1, -math.log(len(vocabulary) - 1), dtype=np.float32)
        trie = trie_of_levels([np.arange(len(vocabulary))], len(vocabulary))
        return cls(vocabulary, Ngrams(trie, log_probs, np.zeros_like(log_probs)))

    @cached_property
    def ids(self) -> dict[str, int]:
        return {item: number for number, item in enumerate(self.vocabulary)}

    @property
    def order(self) -> int:
        return len(levels_of(self.ngrams.trie))

    def log_prob(self, sentence: Sequence[str]) -> float:
        """Of the items and the sentence's end. An item that the model lacks counts as <unk>."""
        return _sentence_log_prob(self.ngrams, np.array([self.ids.get(item, UNK) for item in sentence], dtype=np.int32))

    def sample(self, rng: np.random.Generator, most_items: int) -> list[str] | None:
        """A random sentence without <unk>, or None if it did not end in time."""
        *items, last = _sample_sentence(self.ngrams, len(self.vocabulary), rng.random(most_items + 1))
        return [self.vocabulary[item] for item in items] if last == EOS else None

    def perplexity(self, sentences: Iterable[Sequence[str]]) -> float:
        scores = [(self.log_prob(sentence), len(sentence) + 1) for sentence in sentences]
        return math.exp(-sum(score for score, _ in scores) / sum(count for _, count in scores))

    def save(self, path: Path) -> None:
        trie, log_probs, backoffs = self.ngrams
        vocabulary = np.frombuffer("\n".join(self.vocabulary).encode(), dtype=np.uint8)
        arrays = {"vocabulary": vocabulary, "log_probs": log_probs, "backoffs": backoffs, **trie._asdict()}
        if self.sentence_counts is not None:
            arrays["sentence_counts"] = self.sentence_counts
        save_arrays(path, FORMAT_VERSION, arrays, compressed=False)

    @classmethod
    def load(cls, path: Path) -> "NgramLm":
        def build(stored: Mapping[str, np.ndarray]) -> "NgramLm":
            trie = Trie(*(stored[name] for name in Trie._fields))
            vocabulary = stored["vocabulary"].tobytes().decode().split("\n")
            lm = cls(vocabulary, Ngrams(trie, stored["log_probs"], stored["backoffs"]), stored.get("sentence_counts"))
            if not lm._is_sound():
                raise ValueError
            return lm

        return load_arrays(path, FORMAT_VERSION, build)

    def _is_sound(self) -> bool:
        """The compiled code does not check its indices."""
        (labels, children, suffixes), log_probs, backoffs = self.ngrams
        count = len(labels)
        return (
            labels.shape == suffixes.shape == log_probs.shape == backoffs.shape == children[1:].shape == (count,)
            and (self.sentence_counts is None or self.sentence_counts.shape == (count,))
            and labels.dtype == children.dtype == suffixes.dtype == np.int32
            and log_probs.dtype == backoffs.dtype == np.float32
            and count > len(self.vocabulary) >= len(MARKERS)
            and (children[0], children[1], children[-1]) == (1, len(self.vocabulary) + 1, count)
            and bool((np.diff(children) >= 0).all() and (children[:-1] > np.arange(count)).all())
            and bool((suffixes >= 0).all() and (suffixes[1:] < np.arange(1, count)).all())
        )
