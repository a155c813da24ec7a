"""The hypotheses of a beam search over a batch of utterances, as one array of records."""

import numpy as np

from asrtk.lm.fusion import STATE, Fusion
from asrtk.search.scorer import Emission, SearchResult

PATH = np.dtype(
    [
        ("utterance", "i8"),
        ("score", "f8"),
        ("spelling", "u8"),  # a hash of the utterance and the tokens
        ("history", "i8"),  # the last emission's place in the log, or -1
        ("token", "i8"),  # the last one
        ("state", "i8"),  # the search's own
        ("fusion", STATE),
    ]
)


class Beam:
    """Extends, merges and prunes paths, and logs their emissions."""

    def __init__(self, utterances: int, width: int, threshold: float, fusion: Fusion | None) -> None:
        self._utterances, self._width, self._threshold, self._fusion = utterances, width, threshold, fusion
        self._slack = fusion.most_gain if fusion else 0.0
        self._log: list[np.ndarray] = []  # rows of (the emission before, token, frame, confidence)
        self._logged = 0

    def start(self) -> np.ndarray:
        """An empty path for each utterance."""
        paths = np.zeros(self._utterances, dtype=PATH)
        paths["utterance"], paths["history"] = np.arange(len(paths)), -1
        paths["spelling"] = _scramble(np.arange(1, len(paths) + 1, dtype=np.uint64))
        if self._fusion:
            paths["fusion"] = self._fusion.initial_states(len(paths))
        return paths

    def extend(
        self, paths: np.ndarray, scores: np.ndarray, confidences: np.ndarray, frame: int, rivals: np.ndarray
    ) -> np.ndarray:
        """The best one-token extensions that could enter the pruned beam `rivals`. Arrays are (N, V - 1): no blank."""
        floors = self._floors(rivals)[paths["utterance"]]
        rows, columns = np.nonzero(scores > (floors - self._slack - paths["score"])[:, None])
        totals, states = paths["score"][rows] + scores[rows, columns], paths["fusion"].take(rows)
        if self._fusion:
            totals += self._fusion.advance(states, columns + 1)
        kept = np.flatnonzero(totals > floors[rows])
        kept = kept[self._best(paths["utterance"][rows[kept]], totals[kept])]
        rows, columns = rows[kept], columns[kept]
        longer = paths.take(rows)
        longer["score"], longer["fusion"], longer["token"] = totals[kept], states.take(kept), columns + 1
        longer["spelling"] = _scramble(longer["spelling"] + columns.astype(np.uint64))
        self._log.append(
            np.stack([longer["history"], columns + 1, np.full(len(rows), frame), confidences[rows, columns]], axis=1)
        )
        longer["history"] = self._logged + np.arange(len(rows))
        self._logged += len(rows)
        return longer

    def prune(self, *groups: np.ndarray, by_state: bool = False) -> np.ndarray:
        """Sum paths that spell the same, keeping the times of the likeliest, and return the best in order."""
        paths = np.concatenate([group.view(np.uint8) for group in groups]).view(PATH)  # far faster than by field
        names = paths["spelling"] + paths["state"].astype(np.uint64) if by_state else paths["spelling"]
        order = np.lexsort((-paths["score"], names))
        is_first = np.ones(len(order), dtype=bool)
        is_first[1:] = names[order[1:]] != names[order[:-1]]
        totals, heads = np.logaddexp.reduceat(paths["score"][order], np.flatnonzero(is_first)), order[is_first]
        kept = self._best(paths["utterance"][heads], totals)
        best = paths.take(heads[kept])
        best["score"] = totals[kept]
        return best

    def results(self, ended: list[np.ndarray], most: int) -> list[list[SearchResult]]:
        """Each utterance's results, best first, from the paths that reached its end."""
        if self._fusion:
            for paths in ended:
                paths["score"] += self._fusion.finish(paths["fusion"])
        log = np.concatenate([np.zeros((0, 4)), *self._log])
        results: list[list[SearchResult]] = [[] for _ in range(self._utterances)]
        for utterance, score, place in self.prune(*ended)[["utterance", "score", "history"]].tolist():
            if len(results[utterance]) < most:
                emissions = []
                while place >= 0:
                    place, token, frame, confidence = log[int(place)].tolist()
                    emissions.append(Emission(int(token), int(frame), confidence))
                results[utterance].append(SearchResult(emissions[::-1], score))
        return results

    def _best(self, utterances: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The rows that stay in the beam, by utterance and then best first."""
        order = np.lexsort((-scores, utterances))
        utterances, scores = utterances[order], scores[order]
        leaders = np.searchsorted(utterances, utterances)
        is_far = scores < scores[leaders] - self._threshold
        return order[(np.arange(len(order)) - leaders < self._width) & ~is_far]

    def _floors(self, pruned: np.ndarray) -> np.ndarray:
        """The score (B,) that a path needs to enter each utterance's beam."""
        utterances, scores = pruned["utterance"], pruned["score"]
        leaders = np.searchsorted(utterances, utterances)
        floors = np.zeros(self._utterances)
        floors[utterances] = scores[leaders] - self._threshold
        is_last = np.arange(len(pruned)) - leaders == self._width - 1
        floors[utterances[is_last]] = scores[is_last]
        return floors


def split_off_ended(paths: np.ndarray, lengths: np.ndarray, frame: int, ended: list[np.ndarray]) -> np.ndarray:
    """Move the paths of utterances that end before `frame` to `ended`, and return the others."""
    is_over = lengths[paths["utterance"]] <= frame
    if not is_over.any():
        return paths
    ended.append(paths[is_over])
    return paths[~is_over]


def _scramble(values: np.ndarray) -> np.ndarray:
    """The mixing step of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
