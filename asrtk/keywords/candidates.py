"""The places where a model may have heard a query, and the chance that it was said at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrtk.keywords.posteriors import Posteriors
from asrtk.keywords.query import Query
from asrtk.keywords.spotting import least_posterior, spot
from asrtk.keywords.words import TimedWords
from asrtk.scoring.calibration import sigmoid

# The mean of what the dev sets of Jinghpaw, Persian, Mboshi and Killkan gave. Stage 6 fits a model's own.
USUAL_WEIGHTS = {
    "bias": 0.5,
    "posterior": 0.24,
    "odds": 0.27,
    "length": 0.57,
    "posterior_by_length": 0.17,
    "in_draft": 2.45,
    "draft_confidence": 0.35,
    "rival_confidence": -0.7,
    "is_part": -0.75,
    "length_outside_draft": 0.37,
    "long_outside_draft": 1.78,
}
_SHORT_LETTERS = 4.5  # a draft seldom has every letter of a longer query right, so lacking it says less
_LAST_LETTER_SECONDS = 0.08


class Candidates(NamedTuple):
    spans: np.ndarray  # (N, 2) seconds, in order
    words: np.ndarray  # (N, 2) the numbers [first, end) of the draft's words there
    evidence: np.ndarray  # (N, len(USUAL_WEIGHTS))

    def scores(self, weights: Sequence[float]) -> np.ndarray:
        """(N,). Without weights, those that suit most models are taken."""
        return sigmoid(self.evidence @ np.array(weights or [*USUAL_WEIGHTS.values()]))


@dataclass(frozen=True)
class Heard:
    """What a model made of a recording: its doubts about each letter, and its best guess at the words."""

    alphabet: Sequence[str]
    posteriors: Posteriors
    draft: TimedWords

    @cached_property
    def _ids(self) -> Mapping[str, int]:
        return {letter: number for number, letter in enumerate(self.alphabet)}

    def candidates(self, query: Query) -> Candidates:
        """Those of the posteriors, and any others that the draft has, as its LM knows more."""
        letters = query.letters(self._ids)
        spans, log_posteriors = spot(self.posteriors, letters, len(self.alphabet))
        spans[:, 1] += _LAST_LETTER_SECONDS
        places = query.places_in(self.draft.text)
        drafted = self.draft.times_of(places)
        partners = _overlapping(drafted, spans)
        best_partners = np.full(len(drafted), np.log(least_posterior(letters)))
        best_partners[partners >= 0] = log_posteriors[partners[partners >= 0]]
        is_own = np.ones(len(spans), dtype=bool)
        is_own[partners[partners >= 0]] = False

        in_draft = np.arange(len(drafted) + is_own.sum()) < len(drafted)
        words = np.vstack([self.draft.words_at(places) + [0, 1], self.draft.words_during(spans[is_own])])
        spans = np.vstack([drafted, spans[is_own]])
        evidence = self._evidence(query, np.concatenate([best_partners, log_posteriors[is_own]]), in_draft, words)
        order = np.argsort(spans[:, 0], kind="stable")
        order = order[query.could_last(spans[order])]
        return Candidates(spans[order], words[order], evidence[order])

    def _evidence(
        self, query: Query, log_posteriors: np.ndarray, in_draft: np.ndarray, words: np.ndarray
    ) -> np.ndarray:
        totals = np.append(0, self.draft.confidences.cumsum(dtype=np.float64))
        counts = words[:, 1] - words[:, 0]
        confidences = np.where(counts > 0, (totals[words[:, 1]] - totals[words[:, 0]]) / counts.clip(min=1), 0.5)
        sureness = np.log((confidences + 0.01) / (1.01 - confidences))
        length = np.log(query.size / 6)
        named = {
            "bias": 1.0,
            "posterior": log_posteriors,
            "odds": -np.log(1.01 - np.exp(log_posteriors)),
            "length": length,
            "posterior_by_length": log_posteriors * 6 / query.size,
            "in_draft": in_draft,
            "draft_confidence": sureness * in_draft,
            "rival_confidence": sureness * ~in_draft,
            "is_part": not (query.starts_word and query.ends_word),
            "length_outside_draft": length * ~in_draft,
            "long_outside_draft": max(0.0, np.log(query.size / _SHORT_LETTERS)) * ~in_draft,
        }
        return np.stack(
            [np.broadcast_to(named[name], in_draft.shape) for name in USUAL_WEIGHTS], axis=1, dtype=np.float64
        )


def _overlapping(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each span (N, 2), return the number of the other (M, 2) that overlaps it most, or -1. Those are in order."""
    if not len(others):
        return np.full(len(spans), -1)
    near = (np.searchsorted(others[:, 0], spans.mean(axis=1))[:, None] + [-1, 0]).clip(0, len(others) - 1)
    overlaps = np.minimum(others[near, 1], spans[:, 1:]) - np.maximum(others[near, 0], spans[:, :1])
    return np.where(
        overlaps.max(axis=1) > -_LAST_LETTER_SECONDS, near[np.arange(len(spans)), overlaps.argmax(axis=1)], -1
    )
