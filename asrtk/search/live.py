"""Searches that are fed a chunk at a time. Frames count from the start of the stream."""

from typing import Any, Protocol

import numpy as np

from asrtk.lm.fusion import Fusion
from asrtk.search.beam import cross_frame
from asrtk.search.greedy import greedy_search
from asrtk.search.paths import Beam
from asrtk.search.scorer import Scorer, SearchConfig, SearchResult
from asrtk.search.slots import Slots, fill_slot, timed
from asrtk.search.states import states_of


class LiveSearch(Protocol):
    def accept(self, output: Any, first_frame: int) -> None:
        """Take what the network's `forward_chunk` gave for this stream."""

    def best(self) -> SearchResult:
        """Since the last `commit`."""

    def commit(self) -> SearchResult:
        """The same, as the end of a sentence. The search forgets it and its rivals, and keeps its context."""


class _LiveBeam:
    def __init__(self, width: int, threshold: float, fusion: Fusion | None) -> None:
        self._beam = Beam(1, width, threshold, fusion)
        self._paths = self._beam.start()

    def best(self) -> SearchResult:
        return self._beam.best(self._paths, is_ended=False)[1]

    def commit(self) -> SearchResult:
        path, result = self._beam.best(self._paths, is_ended=True)
        self._paths = self._beam.restart(path)
        return result


class LiveSlots(_LiveBeam):
    def __init__(self, config: SearchConfig, fusion: Fusion | None) -> None:
        super().__init__(config.beam if config.method == "beam" else 1, config.threshold, fusion)
        self._spans: list[list[int]] = []

    def accept(self, output: Slots, first_frame: int) -> None:
        for log_probs, span in zip(output.log_probs, (output.spans + first_frame).tolist(), strict=True):
            by_path = log_probs[None].repeat(len(self._paths), axis=0)
            self._paths = fill_slot(self._beam, self._paths, by_path, len(self._spans))
            self._spans.append(span)

    def best(self) -> SearchResult:
        return timed(super().best(), self._spans)

    def commit(self) -> SearchResult:
        spans = self._spans
        self._spans = []
        return timed(super().commit(), spans)


def live_transducer_search(scorer: Scorer, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
    return _LiveGreedy(scorer, config) if config.method == "greedy" else _LiveTransducerBeam(scorer, config, fusion)


class _LiveTransducerBeam(_LiveBeam):
    def __init__(self, scorer: Scorer, config: SearchConfig, fusion: Fusion | None) -> None:
        super().__init__(config.beam, config.threshold, fusion)
        self._states = states_of(scorer)
        self._config = config

    def accept(self, output: np.ndarray, first_frame: int) -> None:
        for frame, encoder_frame in enumerate(output, first_frame):
            self._paths = cross_frame(self._beam, self._paths, self._states, encoder_frame[None], frame, self._config)


class _LiveGreedy:
    def __init__(self, scorer: Scorer, config: SearchConfig) -> None:
        self._states = states_of(scorer)
        self._config = config
        self._own = np.zeros(1, dtype=np.int64)
        self._result = SearchResult([], 0.0)

    def accept(self, output: np.ndarray, first_frame: int) -> None:
        lengths = np.array([len(output)])
        ((emissions, score),) = greedy_search(self._states, output[None], lengths, self._config, self._own)
        moved = [emission._replace(frame=first_frame + emission.frame) for emission in emissions]
        self._result = SearchResult(self._result.emissions + moved, self._result.score + score)

    def best(self) -> SearchResult:
        return self._result

    def commit(self) -> SearchResult:
        result = self._result
        self._result = SearchResult([], 0.0)
        return result
