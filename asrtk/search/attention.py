"""Label-synchronous beam search for an attention decoder, batched over utterances, with CTC and fusion."""

from typing import Protocol

import numpy as np

from asrtk.lm.fusion import STATE, Fusion
from asrtk.search.ctc_prefixes import CtcPrefixes
from asrtk.search.scorer import Emission, SearchConfig, SearchResult
from asrtk.text.tokens import BLANK

_FUSED_TOKENS = 30  # of each hypothesis: only the model's best get a score from the LM


class Steps(Protocol):
    """A decoder with K hypotheses for each of A utterances. Blank starts a sentence and ends it."""

    def step(self, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their last tokens (A, K) -> the next one's log probabilities (A, K, V), and the frame where it starts."""

    def keep(self, utterances: np.ndarray, parents: np.ndarray) -> None:
        """Go on with those utterances (A',), each with these of its hypotheses (A', K)."""


def attention_search(
    decoder: Steps, lengths: np.ndarray, ctc: np.ndarray | None, config: SearchConfig, fusion: Fusion | None
) -> list[list[SearchResult]]:
    """Each utterance's results, best first. `ctc` is log probabilities (B, T, V). Tokens never outnumber frames."""
    width = 1 if config.method == "greedy" else config.beam
    prefixes = None if ctc is None else CtcPrefixes(ctc, lengths, width)
    results: list[list[SearchResult]] = [[] for _ in lengths]
    active = np.arange(len(lengths))
    best_ended = np.full(len(lengths), -np.inf)
    # A hypothesis's score without its CTC part, which is not a sum over its tokens.
    own = np.tile(np.where(np.arange(width) == 0, 0.0, -np.inf), (len(lengths), 1))
    tokens = np.full(own.shape, BLANK)
    emissions = np.zeros((*own.shape, 0, 3))
    states = (fusion.initial_states(own.size) if fusion else np.zeros(own.size, STATE)).reshape(own.shape)
    while len(active):
        log_probs, frames = decoder.step(tokens)
        sums = own[..., None] + (1 - config.ctc_weight if prefixes else 1) * log_probs
        sums[lengths[active] <= emissions.shape[2], :, BLANK + 1 :] = -np.inf
        ctc_scores = config.ctc_weight * prefixes.scores() if prefixes else np.zeros_like(sums)
        choices = np.argsort(-(sums + ctc_scores), axis=2, kind="stable")[
            ..., : max(width, _FUSED_TOKENS if fusion else 0)
        ]
        sums, ctc_scores, log_probs = (
            np.take_along_axis(table, choices, axis=2) for table in (sums, ctc_scores, log_probs)
        )
        states = states[..., None].repeat(choices.shape[2], axis=2)
        if fusion:
            sums += _fuse(fusion, states, choices, np.isfinite(sums))

        ranks = np.argsort(-(sums + ctc_scores).reshape(len(active), -1), axis=1, kind="stable")[:, :width]
        parents, columns = np.divmod(ranks, choices.shape[2])
        best = np.arange(len(active))[:, None], parents, columns
        own = sums[best]
        tokens = choices[best]
        states = states[best]
        scores = (sums + ctc_scores)[best]
        emissions = emissions[best[:2]]
        for row, place in np.argwhere((tokens == BLANK) & np.isfinite(scores)):
            results[active[row]].append(_result(emissions[row, place], scores[row, place], lengths[active[row]]))
            best_ended[active[row]] = max(best_ended[active[row]], scores[row, place])
        latest = np.stack([tokens, frames[best[:2]], np.exp(log_probs[best])], axis=2)
        emissions = np.concatenate([emissions, latest[:, :, None]], axis=2)
        floors = np.maximum(best_ended[active], scores[:, 0]) - config.threshold
        own[(tokens == BLANK) | (scores < floors[:, None])] = -np.inf

        going = np.flatnonzero(np.isfinite(own).any(axis=1))
        active = active[going]
        own = own[going]
        tokens = tokens[going]
        states = states[going]
        emissions = emissions[going]
        decoder.keep(going, parents[going])
        if prefixes:
            prefixes.extend(going, parents[going], tokens)
    # Weights that are not numbers leave no result.
    return [sorted(found, key=lambda one: -one.score)[:width] or [SearchResult([], -np.inf)] for found in results]


def _fuse(fusion: Fusion, states: np.ndarray, tokens: np.ndarray, is_alive: np.ndarray) -> np.ndarray:
    """Move the states past their tokens, and return what each adds. All have one shape."""
    gains = np.zeros(tokens.shape)
    ends = is_alive & (tokens == BLANK)
    goes_on = is_alive & (tokens != BLANK)
    gains[ends] = fusion.finish(states[ends])
    gains[goes_on] = fusion.advance(moved := states[goes_on], tokens[goes_on])
    states[goes_on] = moved
    return gains


def _result(emissions: np.ndarray, score: float, frames: int) -> SearchResult:
    """From rows (U, 3) of token, frame and confidence. Attention may glance either way, but times only go forward."""
    starts = emissions[:, 1].clip(0, frames - 1)
    if len(starts) > 2:
        starts[1:-1] = np.median([starts[:-2], starts[1:-1], starts[2:]], axis=0)
    rows = zip(emissions[:, 0], np.maximum.accumulate(starts), emissions[:, 2], strict=True)
    return SearchResult([Emission(int(token), int(frame), float(share)) for token, frame, share in rows], float(score))
