"""Time-synchronous beam search for a transducer, batched over utterances and their hypotheses.

Paths that spell the same tokens are merged at the end of each frame, so a score is a sum over alignments.
"""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import torch
from torch import Tensor

from asrtk.search.scorer import Emission, Scorer, SearchConfig, SearchResult, token_confidences
from asrtk.text.tokens import BLANK


class _Path(NamedTuple):
    score: float
    utterance: int
    spelling: int  # a hash of its tokens
    state: int  # a row of the current table of states
    history: tuple | None  # (the last emission, the history before it)

    def result(self) -> SearchResult:
        emissions, history = [], self.history
        while history:
            emission, history = history
            emissions.append(emission)
        return SearchResult(emissions[::-1], self.score)


@torch.no_grad()
def beam_search(scorer: Scorer, encoded: Tensor, lengths: Tensor, config: SearchConfig) -> list[list[SearchResult]]:
    """Frames (B, T, J) and lengths (B,) -> each utterance's results, best first."""
    frames = lengths.tolist()
    results: list[list[SearchResult]] = [[] for _ in frames]
    paths = [_Path(0.0, utterance, 0, utterance, None) for utterance in range(len(frames))]
    states = scorer.initial_states(len(frames))
    for frame in range(max(frames) + 1):
        for path in paths:
            if frames[path.utterance] == frame:
                results[path.utterance].append(path.result())
        if not (paths := [path for path in paths if frames[path.utterance] > frame]):
            break
        paths, states = _cross_frame(scorer, encoded[:, frame], frame, paths, states, config)
    return results


def _cross_frame(
    scorer: Scorer, encoded: Tensor, frame: int, paths: list[_Path], states: Tensor, config: SearchConfig
) -> tuple[list[_Path], Tensor]:
    """Let each path emit some tokens and then a blank. Returns the best of those, and a table of their states."""
    crossed: dict[int, dict[int, _Path]] = defaultdict(dict)  # by utterance, then by spelling
    for depth in range(config.max_tokens_per_frame + 1):
        log_probs = scorer.log_probs(encoded[[p.utterance for p in paths]], states[[p.state for p in paths]])
        for path, blank in zip(paths, log_probs[:, BLANK].tolist(), strict=True):
            _merge(crossed[path.utterance], path._replace(score=path.score + blank))
        if depth == config.max_tokens_per_frame:
            break
        floors = {utterance: _floor(beam, config) for utterance, beam in crossed.items()}
        if not (extensions := _best_extensions(paths, log_probs, floors, config.beam)):
            break
        parents, paths = [], []
        for score, parent, token, confidence in extensions:
            history = (Emission(token, frame, confidence), parent.history)
            row = len(states) + len(paths)
            paths.append(_Path(score, parent.utterance, hash((parent.spelling, token)), row, history))
            parents.append(parent.state)
        tokens = torch.tensor([token for _, _, token, _ in extensions], device=states.device)
        states = torch.cat([states, scorer.advance(states[parents], tokens)])
    kept = []
    for beam in crossed.values():
        best = sorted(beam.values(), key=lambda path: -path.score)[: config.beam]
        kept += [path for path in best if not path.score < best[0].score - config.threshold]
    return [path._replace(state=row) for row, path in enumerate(kept)], states[[path.state for path in kept]]


def _merge(beam: dict[int, _Path], path: _Path) -> None:
    """Sum the probabilities of paths that spell the same, and keep the times of the likelier."""
    if other := beam.get(path.spelling):
        better, worse = (path, other) if path.score > other.score else (other, path)
        path = better._replace(score=better.score + math.log1p(math.exp(worse.score - better.score)))
    beam[path.spelling] = path


def _floor(beam: dict[int, _Path], config: SearchConfig) -> float:
    """The score that a path needs to enter this beam."""
    scores = sorted((path.score for path in beam.values()), reverse=True)
    return max(scores[0] - config.threshold, scores[config.beam - 1] if len(scores) >= config.beam else -math.inf)


def _best_extensions(
    paths: list[_Path], log_probs: Tensor, floors: dict[int, float], count: int
) -> list[tuple[float, _Path, int, float]]:
    """For each utterance, up to `count` of (score, path, token, confidence) that stay above its floor."""
    top, indices = log_probs[:, 1:].topk(min(count, log_probs.shape[1] - 1), dim=1)
    confidences = token_confidences(log_probs).gather(1, indices)
    candidates = defaultdict(list)
    for path, *row in zip(paths, top.tolist(), (indices + 1).tolist(), confidences.tolist(), strict=True):
        for log_prob, token, confidence in zip(*row, strict=True):
            if path.score + log_prob <= floors[path.utterance]:
                break
            candidates[path.utterance].append((path.score + log_prob, path, token, confidence))
    return [best for group in candidates.values() for best in heapq.nlargest(count, group, key=lambda c: c[0])]
