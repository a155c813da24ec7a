"""Time-synchronous beam search for a transducer, batched over utterances and their hypotheses.

Paths that spell the same tokens are merged at the end of each frame, so a score is a sum over alignments.
"""

import numpy as np

from asrtk.lm.fusion import Fusion
from asrtk.search.greedy import greedy_search
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Scorer, SearchConfig, SearchResult
from asrtk.search.states import States, states_of
from asrtk.text.tokens import BLANK


def transducer_search(
    scorer: Scorer, encoded: np.ndarray, lengths: np.ndarray, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    """Frames (B, T, J) and lengths (B,) -> each utterance's results, best first. Greedy search takes no fusion."""
    states = states_of(scorer)
    if config.method == "greedy":
        return [[result] for result in greedy_search(states, encoded, lengths, config, np.zeros_like(lengths))]
    beam = Beam(len(lengths), config.beam, config.threshold, fusion)
    paths = beam.start()
    ended: list[np.ndarray] = []
    for frame in range(lengths.max() + 1):
        if not len(paths := split_off_ended(paths, lengths, frame, ended)):
            break
        paths = cross_frame(beam, paths, states, np.ascontiguousarray(encoded[:, frame]), frame, config)
    return beam.results(ended, config.beam)


def cross_frame(
    beam: Beam, paths: np.ndarray, states: States, encoder_frame: np.ndarray, frame: int, config: SearchConfig
) -> np.ndarray:
    """Each path emits some tokens, and then crosses the frame by a blank. `encoder_frame` (B, J) is that frame."""
    crossed = paths[:0]
    for depth in range(config.max_tokens_per_frame + 1):
        log_probs = states.log_probs(encoder_frame.take(paths["utterance"], axis=0), paths["state"])
        after_blank = copy_of(paths)
        after_blank["score"] += log_probs[:, BLANK]
        crossed = beam.prune(crossed, after_blank)
        if depth == config.max_tokens_per_frame:
            break
        scores = log_probs[:, 1:]
        if beam.ilm_weight:
            scores = scores - beam.ilm_weight * states.internal_log_probs(paths["state"])
        if not len(paths := beam.extend(paths, log_probs, scores, frame, crossed)):
            break
        paths["state"] = states.advance(paths["state"], paths["token"])
    crossed["state"] = states.keep(crossed["state"])
    return crossed
