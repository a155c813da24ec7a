"""Fitting the scores of hits on dev, so that each is the chance of being right."""

import random
from collections.abc import Iterator, Sequence

import numpy as np

from asrtk.keywords.candidates import USUAL_WEIGHTS, Heard
from asrtk.keywords.query import Query
from asrtk.scoring.calibration import fit_logistic
from asrtk.text.normalize import TAG
from asrtk.text.timed import TimedLabel

_WORDS, _PARTS = 400, 100  # queries of each kind
_SHORTEST_WORD = 3
_PART_LETTERS = (3, 6)
_LEAST_OF_EACH = 50  # right and wrong places


def fit_keyword_weights(heard: Heard, references: Sequence[TimedLabel], known_words: Sequence[str]) -> list[float]:
    """`references` are in normal form, and follow each other in time. With too little dev there are no weights."""
    evidence, is_right = labelled_candidates(heard, references, known_words)
    if min(is_right.sum(), (~is_right).sum()) < _LEAST_OF_EACH:
        return []
    return fit_logistic(evidence, is_right.tolist(), np.array([*USUAL_WEIGHTS.values()]))


def labelled_candidates(
    heard: Heard, references: Sequence[TimedLabel], known_words: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the evidence (N, E) on the places that some queries find, and whether each is right (N,)."""
    evidence = [np.zeros((0, len(USUAL_WEIGHTS)))]
    is_right = [np.zeros(0, dtype=bool)]
    for query in _queries(references, known_words):
        found = heard.candidates(query)
        order = np.argsort(-found.scores(()), kind="stable")
        evidence.append(found.evidence[order])
        is_right.append(right_hits(query, found.spans[order], references))
    return np.concatenate(evidence), np.concatenate(is_right)


def right_hits(query: Query, spans: np.ndarray, references: Sequence[TimedLabel], slack: float = 0.0) -> np.ndarray:
    """Seconds (N, 2), best first -> (N,). A reference makes as many hits right as it holds the query."""
    left = {one: len(query.places_in(f" {one.text} ")) for one in references if query.words[0] in one.text}
    is_right = np.zeros(len(spans), dtype=bool)
    for number, middle in enumerate(spans.mean(axis=1).tolist()):
        if own := next(
            (one for one, count in left.items() if count and one.start - slack <= middle < one.end + slack), None
        ):
            left[own] -= 1
            is_right[number] = True
    return is_right


def _queries(references: Sequence[TimedLabel], known_words: Sequence[str]) -> Iterator[Query]:
    """People also look for words that were not said, so half of these come from the training text."""
    rng = random.Random(0)
    for source in ([word for one in references for word in one.text.split()], known_words):
        words = sorted({word for word in source if len(word) >= _SHORTEST_WORD and not TAG.fullmatch(word)})
        yield from (Query((word,)) for word in rng.sample(words, min(len(words), _WORDS)))
        for word in rng.sample(words, min(len(words), _PARTS)):
            size = rng.randint(*_PART_LETTERS)
            is_suffix = rng.random() < 0.5
            yield Query((word[-size:] if is_suffix else word[:size],), not is_suffix, is_suffix)
