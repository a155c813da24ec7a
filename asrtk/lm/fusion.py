"""What language models and hotwords add to a hypothesis's score, token by token.

A word's probability is a mixture, `(1 - word_share) * P_tokens(word) + word_share * P_words(word)`, so a word that
the word LM lacks still gets through. Until the word ends, P_words is the unigram mass of all that start so.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from asrtk.config import added
from asrtk.errors import require
from asrtk.lm.hotwords import Hotwords, compile_hotwords, match
from asrtk.lm.models import LanguageModels, token_ids
from asrtk.lm.ngram import EOS, START, UNK, NgramLm, Ngrams, step
from asrtk.lm.spelling import SPACE, Alphabet
from asrtk.lm.trie import NOWHERE, ROOT, child, compiled, follow
from asrtk.lm.word_tree import WordTree, build_word_tree
from asrtk.text.tokens import Tokenizer

STATE = np.dtype(
    [
        ("tokens", "i4"),  # the state of the token LM
        ("words", "i4"),  # that of the word LM, before the current word
        ("letters", "i4"),  # the current word's node in the word tree, or NOWHERE
        ("hotwords", "i4"),
        ("spelt", "f8"),  # the token LM's log probability of the current word so far
        ("credit", "f8"),  # what the mixture has added to that
    ]
)
_WORD_LM_GAIN = 2.0  # about the most that one token gains by the word LM


@dataclass(frozen=True)
class FusionWeights:
    lm_weight: float = 0.7
    word_share: float = 0.2  # of the word LM in the mixture
    token_bonus: float = 0.6  # offsets the LM's cost of a token, which would favour deletions
    ilm_weight: float = 0.4  # how much of the model's internal LM is subtracted
    hotword_bonus: float = 1.0  # for each letter
    word_bonus: float = added(0.0)  # for each space, which says how readily words are parted

    def __post_init__(self) -> None:
        require(
            min(self.lm_weight, self.ilm_weight, self.hotword_bonus) >= 0,
            "only token_bonus and word_bonus can be negative.",
        )
        require(0 <= self.word_share < 1, "word_share must be from 0 to under 1.")


class _Tables(NamedTuple):
    token_lm: Ngrams
    token_ids: np.ndarray  # (V,) the token LM's id of each token
    token_starts: np.ndarray  # (V + 1,) each token's slice of token_letters
    token_letters: np.ndarray
    word_lm: Ngrams
    word_tree: WordTree
    hotwords: Hotwords


@dataclass(frozen=True)
class Fusion:
    """Holds no state of its own: a hypothesis's is one record of STATE."""

    lms: LanguageModels
    tables: _Tables
    weights: FusionWeights

    @classmethod
    def of(
        cls, lms: LanguageModels, tokenizer: Tokenizer, weights: FusionWeights, hotwords: Iterable[str] = ()
    ) -> "Fusion":
        alphabet = Alphabet(tokenizer)
        tokens, words = lms.tokens or NgramLm.uniform(tokenizer.tokens[1:]), lms.words or NgramLm.uniform([])
        tables = _Tables(
            tokens.ngrams,
            token_ids(tokens, tokenizer),
            alphabet.token_starts,
            alphabet.token_letters,
            words.ngrams,
            build_word_tree(words, tokenizer.normalizer, alphabet),
            compile_hotwords(hotwords, tokenizer.normalizer, alphabet),
        )
        return cls(lms, tables, weights)

    @property
    def ilm_weight(self) -> float:
        return self.weights.ilm_weight if self.lms else 0.0

    @property
    def most_gain(self) -> float:
        """About the most that a token can add, by which a search widens its first look."""
        lm_weight, word_share, token_bonus, word_bonus, hotword_bonus = self._active_weights()
        longest = float(np.diff(self.tables.token_starts).max()) * self.tables.hotwords.heaviest
        bonus = max(0.0, token_bonus) + max(0.0, word_bonus) + hotword_bonus * longest
        return bonus + lm_weight * _WORD_LM_GAIN * (word_share > 0)

    def initial_states(self, count: int) -> np.ndarray:
        first = (START, START, ROOT, follow(self.tables.hotwords.trie, ROOT, SPACE), 0.0, 0.0)
        return np.array([first] * count, dtype=STATE)

    def advance(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        """Move states (N,) in place past one token each, and return what those add (N,)."""
        return _advance(self.tables, states, tokens, *self._active_weights())

    def finish(self, states: np.ndarray) -> np.ndarray:
        """What ending the sentence here adds, (N,)."""
        lm_weight, word_share, _, _, hotword_bonus = self._active_weights()
        return _finish(self.tables, states.copy(), lm_weight, word_share, hotword_bonus)

    def _active_weights(self) -> tuple[float, float, float, float, float]:
        weights, has_lm = self.weights, float(bool(self.lms))
        return (
            weights.lm_weight * has_lm,
            weights.word_share * float(self.lms.words is not None),
            weights.token_bonus * has_lm,
            weights.word_bonus * has_lm,
            weights.hotword_bonus * float(len(self.tables.hotwords.pending) > 1),
        )


@compiled
def _revise_credit(state: Any, word_log_prob: float, word_share: float) -> float:
    """Set the log ratio of the mixture to the token LM alone, and return its change."""
    credit = np.logaddexp(math.log1p(-word_share), math.log(word_share) + word_log_prob - state.spelt)
    change, state.credit = credit - state.credit, credit
    return change


@compiled
def _end_word(tables: _Tables, state: Any, word_share: float, is_last: bool) -> float:
    word = UNK if state.letters == NOWHERE else tables.word_tree.words[state.letters]
    log_prob, state.words = step(tables.word_lm, state.words, word)
    if is_last:
        log_prob += step(tables.word_lm, state.words, EOS)[0]
    change = _revise_credit(state, -np.inf if word == UNK else log_prob, word_share)
    state.letters, state.spelt, state.credit = ROOT, 0.0, 0.0
    return change


@compiled
def _mix_in_words(tables: _Tables, state: Any, letters: np.ndarray, log_prob: float, word_share: float) -> float:
    """What the word LM adds to a token's log probability. A bare space counts as part of the word before it."""
    change, tree = 0.0, tables.word_tree
    if len(letters) == 1 and letters[0] == SPACE:
        state.spelt += log_prob
        return _end_word(tables, state, word_share, False) if state.letters != ROOT else 0.0
    for letter in letters:
        if letter == SPACE:
            change += _end_word(tables, state, word_share, False) if state.letters != ROOT else 0.0
        elif state.letters != NOWHERE:
            state.letters = child(tree.trie, state.letters, letter)
    state.spelt += log_prob
    look_ahead = -np.inf if state.letters == NOWHERE else tree.look_ahead[state.letters]
    return change + _revise_credit(state, look_ahead, word_share)


@compiled
def _advance(
    tables: _Tables,
    states: np.ndarray,
    tokens: np.ndarray,
    lm_weight: float,
    word_share: float,
    token_bonus: float,
    word_bonus: float,
    hotword_bonus: float,
) -> np.ndarray:
    gains = np.zeros(len(states))
    for row, token in enumerate(tokens):
        state, letters = states[row], tables.token_letters[tables.token_starts[token] : tables.token_starts[token + 1]]
        log_prob, state.tokens = step(tables.token_lm, state.tokens, tables.token_ids[token])
        if word_share:
            log_prob += _mix_in_words(tables, state, letters, log_prob, word_share)
        gains[row] = lm_weight * log_prob + token_bonus
        if len(letters) and letters[0] == SPACE:
            gains[row] += word_bonus
        if hotword_bonus:
            for letter in letters:
                matched, state.hotwords = match(tables.hotwords, state.hotwords, letter)
                gains[row] += hotword_bonus * matched
    return gains


@compiled
def _finish(
    tables: _Tables, states: np.ndarray, lm_weight: float, word_share: float, hotword_bonus: float
) -> np.ndarray:
    gains = np.zeros(len(states))
    for row in range(len(states)):
        state = states[row]
        log_prob = step(tables.token_lm, state.tokens, EOS)[0]
        if word_share and state.letters != ROOT:
            state.spelt += log_prob
            log_prob += _end_word(tables, state, word_share, True)
        matched, node = match(tables.hotwords, state.hotwords, SPACE)
        gains[row] = lm_weight * log_prob + hotword_bonus * (matched - tables.hotwords.pending[node])
    return gains
