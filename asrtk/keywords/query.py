"""What is looked for: a word, a phrase, or a part of a word."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from asrtk.errors import UserError
from asrtk.keywords.posteriors import SPACE
from asrtk.text.normalize import Normalizer, symbols
from asrtk.text.scripts import is_unspaced

MAX_QUERY_CHARS = 200
_LONGEST_LETTER, _LONGEST_PAUSE = 0.5, 3.0  # seconds
_OPEN = "*-‐‑–=~"  # at an end of a query, where the word may go on


@dataclass(frozen=True)
class Query:
    words: tuple[str, ...]  # in normal form
    starts_word: bool = True
    ends_word: bool = True

    @classmethod
    def parse(cls, typed: str, normalizer: Normalizer) -> "Query":
        """`-kuna` and `*kuna` end a word, `wasi-` starts one, and `-ka-` lies anywhere."""
        text = typed.strip()
        if len(text) > MAX_QUERY_CHARS:
            raise UserError(f"The query {text[:30]!r}... is over the limit of {MAX_QUERY_CHARS} characters.")
        if "*" in text.strip(_OPEN):
            raise UserError(f"The query {text!r} has a * inside it.", "Put one only at its start or its end.")
        words = tuple(normalizer.words(text.strip(_OPEN)))
        if not words:
            raise UserError(f"The query {text!r} has no letter.")
        return cls(
            words,
            not (text[0] in _OPEN or is_unspaced(words[0][0])),
            not (text[-1] in _OPEN or is_unspaced(words[-1][-1])),
        )

    @property
    def size(self) -> int:
        return sum(len(symbols(word)) for word in self.words)

    @property
    def text(self) -> str:
        """As it stands in a text that has a space on each side of every word."""
        return " " * self.starts_word + " ".join(self.words) + " " * self.ends_word

    def places_in(self, text: str) -> np.ndarray:
        """Return the characters [first, end) of each match in such a text, (N, 2)."""
        before = "(?<= )" if self.starts_word else ""
        after = "(?= )" if self.ends_word else ""
        if self.text not in text:  # which is far quicker than the pattern
            return np.zeros((0, 2), dtype=np.int64)
        matches = re.finditer(before + re.escape(" ".join(self.words)) + after, text)
        return np.array([match.span() for match in matches], dtype=np.int64).reshape(-1, 2)

    def could_last(self, spans: np.ndarray) -> np.ndarray:
        """Seconds (N, 2) -> (N,). A place that lasts longer has joined two utterances."""
        return spans[:, 1] - spans[:, 0] <= self.size * _LONGEST_LETTER + len(self.words) * _LONGEST_PAUSE

    def letters(self, ids: Mapping[str, int]) -> np.ndarray:
        """(U,), where one that `ids` lacks is their number."""
        spelt = [one for word in self.words for one in (SPACE, *(ids.get(s, len(ids)) for s in symbols(word)))]
        return np.array(spelt[not self.starts_word :] + [SPACE] * self.ends_word, dtype=np.int64)
