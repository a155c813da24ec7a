"""Telling a transcriber's comment, such as (inaudible), from words in brackets that were said.

Words that were said fit the audio far better than other words of the same lengths would. Comparing with no words at all
does not work: fast speech fits better with any word left out, and unintelligible speech with any word put in.
"""

import random
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence

import numpy as np

from asrtk.gmm import kernels
from asrtk.gmm.model import GmmHmm, why_unalignable
from asrtk.gmm.units import GARBAGE
from asrtk.seeds import derive_seed

_DECOYS = 16
_LEAST_DEVIATIONS = 1.25  # by which the words must beat the decoys
_MOST_UNKNOWN = 1 / 3  # of their letters. The model of an unknown letter fits any speech.


class CommentFinder:
    def __init__(self, model: GmmHmm, vocabulary: Iterable[str]) -> None:
        self._model = model
        self._by_length = defaultdict(list)
        for word in sorted(set(vocabulary)):
            self._by_length[len(word)].append(word)

    def unsaid(self, feats: np.ndarray, words: Sequence[str], spans: Sequence[range]) -> list[int]:
        """Return the places of the words in those spans that do not fit the features (T, D)."""
        mixtures = self._model.mixtures
        likelihoods = kernels.score_frames(feats, mixtures.linear, mixtures.starts)

        def fit(said: Sequence[str]) -> float:
            if why_unalignable(len(feats), graph := self._model.graph(said)):
                return -np.inf
            path = self._model.best_path(feats, graph, self._model.config.align_beam)
            return float(likelihoods[np.arange(len(feats)), graph.pdfs[path]].sum())

        rng = random.Random(derive_seed("comments", *words))
        places = {place for span in spans for place in span}
        for span in sorted(spans, key=len, reverse=True):
            before = without(words[: span.start], places)
            after = [word for place, word in enumerate(words) if place >= span.stop and place not in places]
            own = words[span.start : span.stop]
            graph = self._model.graph(own)
            if np.mean(graph.unit_ids(graph.plain_units) == GARBAGE) > _MOST_UNKNOWN:
                continue
            fits = (fit([*before, *(self._decoy(word, rng) for word in own), *after]) for _ in range(_DECOYS))
            decoys = [*filter(np.isfinite, fits)]
            least = np.mean(decoys) + _LEAST_DEVIATIONS * np.std(decoys) if decoys else -np.inf
            if fit([*before, *own, *after]) > least:
                places -= set(span)
        return sorted(places)

    def _decoy(self, word: str, rng: random.Random) -> str:
        length = min(self._by_length, key=lambda length: (len(self._by_length[length]) < 5, abs(length - len(word))))
        return rng.choice(self._by_length[length])


def without(words: Sequence[str], places: Container[int]) -> list[str]:
    return [word for place, word in enumerate(words) if place not in places]
