"""The compiled bookkeeping of a beam. Paths are records of `paths.PATH`, ranked by utterance and then best first."""

import numpy as np

from asrtk.lm.trie import compiled
from asrtk.text.tokens import BLANK


@compiled
def _mix(spelling: np.uint64, token: int) -> np.uint64:
    """The hash of a text after one more token, by the mixing step of SplitMix64."""
    value = spelling + np.uint64(token)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@compiled
def _ranked(paths: np.ndarray, is_alive: np.ndarray, utterances: int, width: int, threshold: float) -> np.ndarray:
    """Each utterance's best `width` living paths, as far as they lie within `threshold` of its best."""
    rows, counts = np.empty((utterances, width + 1), np.int64), np.zeros(utterances, np.int64)
    for row in range(len(paths)):
        if is_alive[row]:
            utterance = paths[row].utterance
            place = counts[utterance]
            while place and paths[rows[utterance, place - 1]].score < paths[row].score:
                rows[utterance, place] = rows[utterance, place - 1]
                place -= 1
            rows[utterance, place], counts[utterance] = row, min(width, counts[utterance] + 1)
    best, size = np.empty(counts.sum(), paths.dtype), 0
    for utterance in range(utterances):
        for place in range(counts[utterance]):
            if not paths[rows[utterance, place]].score < paths[rows[utterance, 0]].score - threshold:
                best[size] = paths[rows[utterance, place]]
                size += 1
    return best[:size]


@compiled
def merged(
    first: np.ndarray, second: np.ndarray, by_state: bool, utterances: int, width: int, threshold: float
) -> np.ndarray:
    """The best of two beams. Paths that spell the same are summed, and keep the times of the likeliest."""
    paths = np.empty(len(first) + len(second), first.dtype)
    for row in range(len(paths)):
        paths[row] = first[row] if row < len(first) else second[row - len(first)]
    is_alive = np.ones(len(paths), np.bool_)
    paths, leader = _ranked(paths, is_alive, utterances, 2 * width, np.inf), 0
    for row in range(len(paths)):
        path = paths[row]
        leader = leader if paths[leader].utterance == path.utterance else row
        for other in range(leader, row):
            if paths[other].spelling == path.spelling and not (by_state and paths[other].state != path.state):
                paths[other].score, is_alive[row] = np.logaddexp(paths[other].score, path.score), False
                break
    return _ranked(paths, is_alive, utterances, width, threshold)


@compiled
def floors_of(ranked: np.ndarray, utterances: int, width: int, threshold: float) -> np.ndarray:
    """The score (B,) that a path needs to enter each utterance's beam."""
    floors, leader = np.zeros(utterances), 0
    for row in range(len(ranked)):
        path = ranked[row]
        leader = leader if ranked[leader].utterance == path.utterance else row
        floors[path.utterance] = path.score if row - leader == width - 1 else ranked[leader].score - threshold
    return floors


@compiled
def extensions(
    paths: np.ndarray, log_probs: np.ndarray, scores: np.ndarray, frame: int, floors: np.ndarray, slack: float
) -> np.ndarray:
    """The paths after each token whose score (N, V - 1) brings them within `slack` of their floor."""
    bars = np.empty(len(paths))
    size = 0
    for row in range(len(paths)):
        bars[row] = floors[paths[row].utterance] - slack - paths[row].score
        for column in range(scores.shape[1]):
            size += scores[row, column] > bars[row]
    longer, size = np.empty(size, paths.dtype), 0
    for row in range(len(paths)):
        mass = 0.0  # of all tokens but blank, whose share says when, not what
        for column in range(scores.shape[1]):
            if scores[row, column] > bars[row]:
                for token in range(BLANK + 1, 0 if mass else log_probs.shape[1]):
                    mass += np.exp(np.float64(log_probs[row, token]))
                longer[size] = paths[row]
                path, size = longer[size], size + 1
                path.score += scores[row, column]
                path.token, path.frame, path.before = column + 1, frame, path.history
                path.confidence = np.exp(np.float64(log_probs[row, column + 1])) / max(mass, 1e-300)
                path.spelling = _mix(path.spelling, column + 1)
    return longer


@compiled
def survivors(
    paths: np.ndarray, gains: np.ndarray, floors: np.ndarray, logged: int, width: int, threshold: float
) -> np.ndarray:
    """The best extensions once `gains` (N,) are added, with their places in a log that holds `logged` so far."""
    is_alive = np.empty(len(paths), np.bool_)
    for row in range(len(paths)):
        paths[row].score += gains[row]
        is_alive[row] = paths[row].score > floors[paths[row].utterance]
    best = _ranked(paths, is_alive, len(floors), width, threshold)
    for row in range(len(best)):
        best[row].history = logged + row
    return best
