"""What tells whether a recognised word is right: the search, its n-best, the CTC layer, the LMs and its times."""

from collections.abc import Mapping, Sequence

import numpy as np

from asrtk.export.privacy import LETTER_RUN
from asrtk.inference.hypothesis import Hypothesis
from asrtk.lm.models import LanguageModels, token_ids
from asrtk.lm.ngram import UNK, Ngrams, step
from asrtk.lm.trie import ROOT, compiled
from asrtk.search.ctc_alignment import ctc_path
from asrtk.text.normalize import WORD_START
from asrtk.text.tokens import BLANK, Tokenizer

Evidence = dict[str, np.ndarray]  # by name, a number for each word (N,)
_NBEST_TEMPERATURE = 2.0
_SAME_PLACE_SECONDS = 0.2
_NO_PATH = 5.0  # what each token lacks, if the CTC layer has too few frames for them all
_SMALL = 1e-3
_LETTER_SECONDS = 0.08
_LONG_PAUSE_SECONDS = 0.5
_RARE_WORD = 7.0  # minus its log probability
_WHOLE_WORD = 20  # the highest order of an LM


class WordEvidence:
    def __init__(self, tokenizer: Tokenizer, lms: LanguageModels) -> None:
        self._token_ids = {token: number for number, token in enumerate(tokenizer.tokens)}
        self._tokenizer = tokenizer
        self._lms = lms
        self._lm_ids = token_ids(lms.tokens, tokenizer) if lms.tokens else np.zeros(0, dtype=int)

    def of(self, nbest: Sequence[Hypothesis], ctc_log_probs: np.ndarray | None) -> Evidence:
        """For the words of the best hypothesis, which has raw confidences. What the model lacks gives no evidence."""
        words = nbest[0].words
        if not words:
            return {}
        letters = np.array([len(word.text) for word in words])
        starts, ends = np.array([[word.start, word.end] for word in words]).T
        raw = np.array([word.confidence for word in words])
        evidence = {
            "bias": np.ones(len(words)),
            "length": np.log(letters),
            "search": np.log(_SMALL - np.log(raw.clip(1e-9, 1))),
            "nbest": np.log(1 + 20 * _SMALL - _nbest_shares(nbest)),
            "slowness": np.log((ends - starts + _LETTER_SECONDS / 2) / letters / _LETTER_SECONDS),
            "pause_after": np.append((starts[1:] - ends[:-1]) / _LONG_PAUSE_SECONDS, 1).clip(max=1),
        }
        if ctc_log_probs is not None:
            evidence |= self._from_ctc(nbest[0], ctc_log_probs)
        if self._lms.words:
            ngrams = self._lms.words.ngrams
            ids = np.array([self._lms.words.ids.get(word.text, UNK) for word in words])
            evidence["known"] = (ids != UNK).astype(float)
            evidence["frequency"] = np.where(ids != UNK, ngrams.log_probs[ids + 1] + _RARE_WORD, 0) / 2
            evidence["context"] = _gains_from_context(ngrams, ids, _WHOLE_WORD)
            evidence["next_context"] = np.append(evidence["context"][1:], 0)
        if self._lms.tokens:
            spelt = [[part.text for part in word.parts] for word in words]
            evidence["spelling"] = np.array([self._spelling(tokens, _WHOLE_WORD) for tokens in spelt])
            evidence["phonotactics"] = np.array([self._spelling(tokens, LETTER_RUN) for tokens in spelt])
        return evidence

    def _from_ctc(self, best: Hypothesis, log_probs: np.ndarray) -> Evidence:
        """A word answers for its own frames, and for those up to the words on either side."""
        tokens = np.array([self._token_ids[token] for token in best.tokens], dtype=np.int64)
        places = [positions for _, positions in self._tokenizer.group_words(tokens.tolist())]
        path = ctc_path(log_probs, tokens)
        if not len(path):
            lacking = np.log1p([_NO_PATH * len(own) for own in places])
            return {
                "ctc": lacking,
                "ctc_disagreement": lacking,
                "ctc_entropy": np.ones(len(places)),
                "ctc_phonotactics": np.zeros(len(places)),
            }
        taken = log_probs[np.arange(len(path)), np.where(path % 2, tokens.take(path // 2, mode="clip"), BLANK)]
        first = np.searchsorted(path, [0, *(2 * own[-1] + 2 for own in places[:-1])])
        last = np.searchsorted(path, [*(2 * own[0] + 1 for own in places[1:]), 2 * len(tokens) + 1])
        entropy = -(np.exp(log_probs) * log_probs).sum(axis=1)
        phonotactics, is_letter = self._greedy_phonotactics(log_probs)

        def sums(values: np.ndarray) -> np.ndarray:
            totals = np.append(0, values.cumsum())
            return totals[last] - totals[first]

        return {
            "ctc": np.log(0.1 + sums(-taken).clip(min=0)),
            "ctc_disagreement": np.log1p(sums(log_probs.max(axis=1) - taken).clip(min=0)),
            "ctc_entropy": sums(entropy) / [len(own) + 2 for own in places],
            "ctc_phonotactics": sums(phonotactics) / (sums(is_letter) + 0.5),
        }

    def _greedy_phonotactics(self, log_probs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How usual the words are that the CTC layer spells by itself, since the search's LM makes any speech look so.

        (T, V) -> the `_spelling` of the word whose token each step emits (T,), and whether it emits one (T,).
        """
        best = log_probs.argmax(axis=1)
        steps = np.flatnonzero((best != BLANK) & (np.diff(best, prepend=BLANK) != 0))
        scores = np.zeros(len(best))
        is_letter = np.zeros(len(best), dtype=bool)
        for _, positions in self._tokenizer.group_words(best[steps].tolist()) if self._lms.tokens else ():
            own = steps[positions]
            scores[own] = self._spelling([self._tokenizer.tokens[token] for token in best[own]], LETTER_RUN)
            is_letter[own] = True
        return scores, is_letter

    def _spelling(self, tokens: list[str], order: int) -> float:
        """Return how much likelier a word's tokens are inside it than anywhere. An export keeps those n-grams."""
        assert self._lms.tokens is not None
        spaced = tokens if tokens[0].startswith(WORD_START) else [WORD_START, *tokens, WORD_START]
        items = self._lm_ids[[self._token_ids[token] for token in spaced if token in self._token_ids]]
        return float(_gains_from_context(self._lms.tokens.ngrams, items, order).mean())


def weighed(evidence: Evidence, weights: Mapping[str, float]) -> np.ndarray:
    """Return each word's weighted sum (N,)."""
    return np.sum([weight * evidence[name] for name, weight in weights.items()], axis=0)


@compiled
def _gains_from_context(ngrams: Ngrams, items: np.ndarray, order: int) -> np.ndarray:
    """Items (N,) -> how much each one's log probability gains from those before it (N,), in n-grams of that order."""
    gains = np.zeros(len(items))
    for place in range(len(items)):
        log_prob, state = 0.0, ROOT
        for item in items[max(0, place + 1 - order) : place + 1]:
            log_prob, state = step(ngrams, state, item)
        gains[place] = log_prob - ngrams.log_probs[items[place] + 1]
    return gains


def _nbest_shares(nbest: Sequence[Hypothesis]) -> np.ndarray:
    """Return the share of the n-best's probability that has each word of the best in its place (N,)."""
    weights = np.exp((np.array([one.score for one in nbest]) - nbest[0].score) / _NBEST_TEMPERATURE)
    shares = np.zeros(len(nbest[0].words))
    for weight, other in zip(weights / weights.sum(), nbest, strict=True):
        for place, word in enumerate(nbest[0].words):
            shares[place] += weight * any(
                one.text == word.text and abs(one.start - word.start) < _SAME_PLACE_SECONDS for one in other.words
            )
    return shares
