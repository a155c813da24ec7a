"""Which letters of a word spell which phones of its pronunciation, as the lexicon itself shows."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from asrtk.text.lexicon import Lexicon

_MOST_WORDS = 3000
_SPREAD = 1.0  # in letters: how far from its even place a phone's letter is looked for


class LetterToPhone:
    def __init__(self, lexicon: Lexicon) -> None:
        pairs = defaultdict[tuple[str, str], float](float)
        letters = defaultdict[str, float](float)
        phones = defaultdict[str, float](float)
        for word in sorted(lexicon)[:: math.ceil(len(lexicon) / _MOST_WORDS) or 1]:
            pronunciation = lexicon[word][0]
            for number, phone in enumerate(pronunciation):
                even_place = (number + 0.5) * len(word) / len(pronunciation) - 0.5
                for place, letter in enumerate(word):
                    weight = math.exp(-(((place - even_place) / _SPREAD) ** 2) / 2)
                    pairs[letter, phone] += weight
                    letters[letter] += weight
                    phones[phone] += weight
        total = sum(pairs.values())
        self._gains = {
            (letter, phone): math.log(count * total / (letters[letter] * phones[phone]))
            for (letter, phone), count in pairs.items()
            if count > 0.1
        }

    def places(self, word: str, phones: Sequence[str]) -> np.ndarray:
        """Return where among the word's characters each phone starts, and then the word's length, (P + 1,).

        Phones are paired with letters in order, for the most mutual information. The others share what is between.
        """
        best = [[0.0] * (len(word) + 1) for _ in range(len(phones) + 1)]
        for row, phone in enumerate(phones):
            for column, letter in enumerate(word):
                paired = best[row][column] + self._gains.get((letter, phone), -1.0)
                best[row + 1][column + 1] = max(paired, best[row][column + 1], best[row + 1][column])
        starts = {len(phones): len(word)}
        row = len(phones)
        column = len(word)
        while row and column:
            if best[row][column] == best[row][column - 1]:
                column -= 1
            elif best[row][column] == best[row - 1][column]:
                row -= 1
            else:
                row -= 1
                column -= 1
                starts[row] = column
        starts = {phone: place for phone, place in starts.items() if place} | {0: 0}
        known = sorted(starts)
        return np.interp(np.arange(len(phones) + 1), known, [starts[phone] for phone in known])
