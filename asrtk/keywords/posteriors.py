"""A CTC layer's posteriors over letters, pruned so that an hour takes a megabyte or two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.text.normalize import WORD_START, symbols
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import BLANK, UNKNOWN, Tokenizer

SPACE = 1  # among the letters, where 0 is the blank
LEAST_POSTERIOR = 5e-3  # that is kept
COST_STEP = -math.log(LEAST_POSTERIOR) / 255  # of minus a log posterior, so that it fits a byte
_SURE_BLANK = 0.99  # a run of such steps is kept as one
_MOST_ENTRIES = 12  # in a step


@dataclass(frozen=True)
class Posteriors:
    """S steps, each with its likely letters. As in CTC, a letter that comes again with no blank between is the same."""

    times_ms: np.ndarray  # (S,) at which each starts
    sizes: np.ndarray  # (S,) the number of its entries
    letters: np.ndarray  # (E,)
    costs: np.ndarray  # (E,) in units of COST_STEP

    @classmethod
    def of(cls, chances: np.ndarray, times: np.ndarray, end: float) -> "Posteriors":
        """From one utterance's posteriors (T, L) and their seconds (T,). A word surely ends before it and after it."""
        if not len(chances):
            return cls.joined([])
        is_blank = chances[:, BLANK] >= _SURE_BLANK
        is_kept = ~(is_blank & np.append(True, is_blank[:-1]))
        space = np.eye(1, chances.shape[1], SPACE)
        chances = np.vstack([space, chances[is_kept], space])
        times = np.concatenate([times[:1], times[is_kept], [end]])
        least = np.sort(chances, axis=1)[:, -min(_MOST_ENTRIES, chances.shape[1])]
        steps, letters = np.nonzero(chances >= np.maximum(least, LEAST_POSTERIOR)[:, None])
        costs = (-np.log(chances[steps, letters].clip(max=1)) / COST_STEP).round()
        sizes = np.bincount(steps, minlength=len(chances)).astype(np.uint16)
        return cls((1000 * times).round().astype(np.uint32), sizes, letters.astype(np.uint16), costs.astype(np.uint8))

    @classmethod
    def joined(cls, parts: Sequence["Posteriors"]) -> "Posteriors":
        kinds = {"times_ms": np.uint32, "sizes": np.uint16, "letters": np.uint16, "costs": np.uint8}
        return cls(*(np.concatenate([np.zeros(0, kind), *(getattr(p, n) for p in parts)]) for n, kind in kinds.items()))


class LetterPosteriors:
    """Turns a model's output into posteriors over its letters, whatever its tokens are."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.alphabet = ["", " ", *sorted(tokenizer.alphabet)]
        self._ids = {letter: number for number, letter in enumerate(self.alphabet)}
        self._spellings = [self._spelt(token) for token in tokenizer.tokens]
        self._spellings[BLANK] = self._spellings[UNKNOWN] = []

    def _spelt(self, token: str) -> list[int]:
        letters = symbols(token.removeprefix(WORD_START))
        return [SPACE] * token.startswith(WORD_START) + [self._ids[one] for one in letters if one in self._ids]

    def of_ctc(self, log_probs: np.ndarray, start: float, end: float) -> Posteriors:
        """From the log probabilities (T, V) of the tokens of an utterance with those times."""
        chances = np.exp(log_probs)
        times = np.linspace(start, end, len(chances), endpoint=False)
        longest = max(map(len, self._spellings))
        if longest <= 1:
            return Posteriors.of(self._at_place(chances, 0), times, end)
        # A piece becomes a step for each of its letters, with blanks between, so it must count only where it starts.
        chances[1:] *= 1 - chances[:-1]
        steps = np.flatnonzero(chances[:, UNKNOWN + 1 :].sum(axis=1) > 1 - _SURE_BLANK)
        spelt = np.zeros((len(steps), 2 * longest, len(self.alphabet)), dtype=np.float32)
        spelt[:, 1::2, BLANK] = 1
        for place in range(longest):
            spelt[:, 2 * place] = self._at_place(chances[steps], place)
        return Posteriors.of(spelt.reshape(-1, len(self.alphabet)), times[steps].repeat(2 * longest), end)

    def _at_place(self, chances: np.ndarray, place: int) -> np.ndarray:
        """Of tokens (T, V) -> of the letters (T, L) at that place in them. The rest is the blank's."""
        found = np.zeros((len(chances), len(self.alphabet)), dtype=np.float32)
        for token, spelling in enumerate(self._spellings):
            if place < len(spelling):
                found[:, spelling[place]] += chances[:, token]
        found[:, BLANK] = (1 - found.sum(axis=1)).clip(min=0)
        return found

    def of_words(self, words: Sequence[TimedLabel], end: float) -> Posteriors:
        """For a model with no CTC layer, from its best words, whose letters are taken to be sure."""
        letters = []
        times = []
        for word in words:
            own = [SPACE, *(one for letter in symbols(word.text) for one in (self._ids.get(letter, BLANK), BLANK))]
            letters += own
            times += [*np.linspace(word.start, word.end, len(own))]
        chances = np.zeros((len(letters), len(self.alphabet)), dtype=np.float32)
        chances[np.arange(len(letters)), letters] = 1
        return Posteriors.of(chances, np.array(times), end)
