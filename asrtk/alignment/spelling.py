"""A typed line as the letters that a recogniser could be expected to hear in it."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from asrtk.alignment.matching import ANY, MATCH, OPTIONAL, score_of
from asrtk.text.leave_out import is_marked_out
from asrtk.text.normalize import BRACKETED, TAG, symbols
from asrtk.text.tokens import Tokenizer

# How many recognised letters each of these may stand for.
_DIGIT, _FOREIGN_LETTER, _UNINTELLIGIBLE = 10, 3, 30


class SpeltWord(NamedTuple):
    text: str  # as typed
    letters: list[int]  # ids, or ANY
    remark: int = 0  # which of the line's remarks in brackets it is part of, from 1


class Speller:
    def __init__(self, tokenizer: Tokenizer, ids: Mapping[str, int], recognised: Collection[str]) -> None:
        """`ids` has one for any letter. A digit is a letter only if it is among those recognised."""
        self._normalizer = tokenizer.normalizer
        self._ids = ids
        self._known = {letter for letter in tokenizer.alphabet if letter in recognised or not letter.isdigit()}

    def spell(self, line: str) -> list[SpeltWord]:
        """A line with nothing to listen for has no letters, so it takes no speech."""
        texts = line.split()
        words = [SpeltWord(text, self._letters(text), n) for text, n in zip(texts, self._remarks(texts), strict=True)]
        if not any(_has_letters(word) for word in words if not word.remark):
            words = [word._replace(remark=0) for word in words]
        return words if any(map(_has_letters, words)) else [SpeltWord(text, []) for text in texts]

    def _letters(self, word: str) -> list[int]:
        if is_marked_out(word):
            return [ANY] * _UNINTELLIGIBLE
        letters: list[int] = []
        for letter in (letter for part in self._normalizer.words(word) for letter in symbols(part)):
            if letter in self._known:
                letters.append(self._ids[letter])
            elif TAG.fullmatch(letter):
                letters += self._letters(letter[1:-1])
            else:
                letters += [ANY] * (_DIGIT if letter.isdigit() else _FOREIGN_LETTER * letter.isalpha())
        return letters

    def _remarks(self, words: Sequence[str]) -> list[int]:
        """Brackets inside a word, and a tag that the recogniser writes, make no remark."""
        line = " ".join(words)
        numbers = [0] * len(words)
        for number, found in enumerate(BRACKETED.finditer(line), 1):
            before = line[: found.start()].rpartition(" ")[2]
            after = line[found.end() :].partition(" ")[0]
            is_tag = any(TAG.fullmatch(word) and word in self._known for word in self._normalizer.words(found[0]))
            if not any(map(str.isalnum, before + after)) and not is_tag and not is_marked_out(found[0]):
                first = line.count(" ", 0, found.start())
                count = found[0].count(" ") + 1
                numbers[first : first + count] = [number] * count
        return numbers


def _has_letters(word: SpeltWord) -> bool:
    return any(letter != ANY for letter in word.letters)


def letters_of(words: Sequence[SpeltWord]) -> np.ndarray:
    """(N,), with `OPTIONAL` around each remark."""
    letters: list[int] = []
    for remark, own in groupby(words, lambda word: word.remark):
        edge = [OPTIONAL] if remark else []
        letters += [*edge, *(letter for word in own for letter in word.letters), *edge]
    return np.array(letters, dtype=np.int64)


def said_words(words: Sequence[SpeltWord], recognised: np.ndarray, match: int = MATCH) -> list[SpeltWord]:
    """Without the remarks that add nothing to the line's match with its recognised letters (H,)."""
    kept = [*words]
    for remark in sorted({word.remark for word in words} - {0}):
        others = [word for word in kept if word.remark != remark]
        if score_of(letters_of(others), recognised, match) >= score_of(letters_of(kept), recognised, match):
            kept = others
    return [word._replace(remark=0) for word in kept]
