"""Greedy search and prefix beam search for CTC."""

import numpy as np

from asrtk.lm.fusion import Fusion
from asrtk.search.paths import Beam, copy_of, split_off_ended
from asrtk.search.scorer import Emission, SearchConfig, SearchResult, best_confidences
from asrtk.text.tokens import BLANK


def ctc_search(
    log_probs: np.ndarray, lengths: np.ndarray, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    if config.method == "greedy":
        return [[result] for result in ctc_greedy_search(log_probs, lengths)]
    return ctc_beam_search(log_probs, lengths, config, fusion)


def ctc_greedy_search(log_probs: np.ndarray, lengths: np.ndarray) -> list[SearchResult]:
    """(B, T, V) and (B,) -> one result for each utterance."""
    results = []
    for padded, length in zip(log_probs, lengths.tolist(), strict=True):
        tokens = padded[:length].argmax(axis=1)
        starts = np.flatnonzero((tokens != BLANK) & (np.diff(tokens, prepend=BLANK) != 0))
        emissions = map(Emission, *(one.tolist() for one in (tokens[starts], starts, best_confidences(padded[starts]))))
        results.append(SearchResult(list(emissions), float(padded[:length].max(axis=1).sum())))
    return results


def ctc_beam_search(
    log_probs: np.ndarray, lengths: np.ndarray, config: SearchConfig, fusion: Fusion | None = None
) -> list[list[SearchResult]]:
    """(B, T, V) and (B,) -> each utterance's results, best first.

    A text has up to two paths: one whose last frame was a blank, and one that holds its last token, with `state` 1.
    """
    beam = Beam(len(log_probs), 2 * config.beam, config.threshold, fusion)
    paths = beam.start()
    ended: list[np.ndarray] = []
    for frame in range(lengths.max() + 1):
        if not len(paths := split_off_ended(paths, lengths, frame, ended)):
            break
        here = log_probs[paths["utterance"], frame]
        scores, holding = here.copy(), np.flatnonzero(paths["state"])
        after_blank, held = copy_of(paths), paths.take(holding)
        after_blank["score"], after_blank["state"] = paths["score"] + scores[:, BLANK], 0
        held["score"] += scores[holding, held["token"]]
        scores[holding, held["token"]] = -np.inf  # the same token again needs a blank between
        stayed = beam.prune(after_blank, held, by_state=True)
        longer = beam.extend(paths, here, scores[:, 1:], frame, stayed)
        longer["state"] = 1
        paths = beam.prune(stayed, longer, by_state=True)
    return beam.results(ended, config.beam)
