"""The hypotheses of a beam search over a batch of utterances, as one array of records."""

import numpy as np

from asrtk.lm.fusion import STATE, Fusion
from asrtk.search import kernels
from asrtk.search.scorer import Emission, SearchResult

PATH = np.dtype(
    [
        ("utterance", "i8"),
        ("score", "f8"),
        ("spelling", "u8"),  # a hash of the tokens
        ("state", "i8"),  # the search's own
        ("fusion", STATE),
        ("token", "i8"),  # of the last emission, as are the other four
        ("frame", "i8"),
        ("confidence", "f8"),
        ("history", "i8"),  # its place in the log, or -1
        ("before", "i8"),  # that of the one before
    ]
)


class Beam:
    """Extends, merges and prunes paths, and logs their emissions."""

    def __init__(self, utterances: int, width: int, threshold: float, fusion: Fusion | None) -> None:
        self._utterances, self._limits, self._fusion = utterances, (width, float(threshold)), fusion
        self._slack = fusion.most_gain if fusion else 0.0
        self.ilm_weight = fusion.ilm_weight if fusion else 0.0
        self._log: list[np.ndarray] = []
        self._logged = 0

    def start(self) -> np.ndarray:
        """An empty path for each utterance."""
        paths = np.zeros(self._utterances, dtype=PATH)
        paths["utterance"], paths["history"] = np.arange(len(paths)), -1
        if self._fusion:
            paths["fusion"] = self._fusion.initial_states(len(paths))
        return paths

    def extend(
        self, paths: np.ndarray, log_probs: np.ndarray, scores: np.ndarray, frame: int, rivals: np.ndarray
    ) -> np.ndarray:
        """The best one-token extensions that could enter the pruned beam `rivals`.

        `scores` (N, V - 1) is what each token but blank adds, and `log_probs` (N, V) gives their confidences.
        """
        floors = kernels.floors_of(rivals, self._utterances, *self._limits)
        longer = kernels.extensions(paths, log_probs, np.ascontiguousarray(scores), frame, floors, self._slack)
        if not len(longer):
            return longer
        gains = self._fusion.advance(longer["fusion"], longer["token"]) if self._fusion else np.zeros(len(longer))
        self._log.append(longer := kernels.survivors(longer, gains, floors, self._logged, *self._limits))
        self._logged += len(longer)
        return longer

    def prune(self, first: np.ndarray, second: np.ndarray, by_state: bool = False) -> np.ndarray:
        """The best of two beams, in order. With `by_state`, paths merge only if their states are equal too."""
        return kernels.merged(first, second, by_state, self._utterances, *self._limits)

    def results(self, ended: list[np.ndarray], most: int) -> list[list[SearchResult]]:
        """Each utterance's results, best first, from the paths that reached its end."""
        paths = _joined(ended)
        if self._fusion:
            paths["score"] += self._fusion.finish(paths["fusion"])
        results: list[list[SearchResult]] = [[] for _ in range(self._utterances)]
        for utterance, score, place in self.prune(paths, paths[:0])[["utterance", "score", "history"]].tolist():
            if len(results[utterance]) < most:
                results[utterance].append(SearchResult(self._emissions(place), score))
        return results

    def best(self, paths: np.ndarray, is_ended: bool) -> tuple[np.ndarray, SearchResult]:
        """Of one utterance's paths: the best (1,), and its result."""
        scores = paths["score"] + (self._fusion.finish(paths["fusion"]) if self._fusion and is_ended else 0.0)
        row = int(scores.argmax())
        return paths[row : row + 1], SearchResult(self._emissions(int(paths["history"][row])), float(scores[row]))

    def restart(self, path: np.ndarray) -> np.ndarray:
        """Empty the log, and go on from this path alone."""
        self._log, self._logged, path = [], 0, copy_of(path)
        path["score"], path["history"] = 0.0, -1
        return path

    def _emissions(self, place: int) -> list[Emission]:
        if len(self._log) != 1:
            self._log = [_joined(self._log)]
        log, emissions = self._log[0][["before", "token", "frame", "confidence"]], []
        while place >= 0:
            place, *emission = log.item(place)
            emissions.append(Emission(*emission))
        return emissions[::-1]


def copy_of(paths: np.ndarray) -> np.ndarray:
    return paths.view(np.uint8).copy().view(PATH)  # far faster than by field


def _joined(groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.uint8), *(group.view(np.uint8) for group in groups)]).view(PATH)


def split_off_ended(paths: np.ndarray, lengths: np.ndarray, frame: int, ended: list[np.ndarray]) -> np.ndarray:
    """Move the paths of utterances that end before `frame` to `ended`, and return the others."""
    is_over = lengths[paths["utterance"]] <= frame
    if not is_over.any():
        return paths
    ended.append(paths[is_over])
    return paths[~is_over]
