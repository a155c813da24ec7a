"""Tokens and words as strings of letter ids, so that a word is matched however the model cuts it into tokens."""

import numpy as np

from asrtk.text.normalize import WORD_START, symbols
from asrtk.text.tokens import BLANK, UNKNOWN, Tokenizer

SPACE, UNKNOWN_LETTER = 0, 1


class Alphabet:
    def __init__(self, tokenizer: Tokenizer) -> None:
        self._ids = {WORD_START: SPACE, tokenizer.tokens[UNKNOWN]: UNKNOWN_LETTER}
        spellings = [
            [self._ids.setdefault(letter, len(self._ids)) for letter in _letters(token)] if number != BLANK else []
            for number, token in enumerate(tokenizer.tokens)
        ]
        self.token_starts = np.cumsum([0, *map(len, spellings)])  # (V + 1,) each token's slice of token_letters
        self.token_letters = np.array([letter for spelling in spellings for letter in spelling], dtype=np.int64)

    def __len__(self) -> int:
        return len(self._ids)

    def spell(self, word: str) -> list[int] | None:
        """The letters of a normalised word, or None if the model lacks one of them."""
        spelling = [self._ids.get(letter, UNKNOWN_LETTER) for letter in symbols(word)]
        return None if UNKNOWN_LETTER in spelling else spelling


def _letters(token: str) -> list[str]:
    return [WORD_START] * token.startswith(WORD_START) + symbols(token.removeprefix(WORD_START))
