"""Text for a language model, gathered as arrays of ids."""

from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.lm.ngram import BOS, EOS, MARKERS, UNK
from asrtk.text.leave_out import without_marks
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import UNKNOWN, Tokenizer

MAX_TEXT_CHARS = 200_000_000  # about 30 million words


def sentence_words(line: str, normalizer: Normalizer) -> list[str]:
    """Normalised words, without marks such as xxx, or the <s> and </s> that other toolkits write."""
    return [word for word in normalizer.words(without_marks(line)) if word not in MARKERS[1:]]


def read_sentences(path: Path, normalizer: Normalizer) -> Iterator[tuple[int, list[str]]]:
    """(line number, normalised words) of plain text, which has a sentence or a paragraph a line."""
    return ((number, words) for number, _, words in read_text_lines(path, normalizer, MAX_TEXT_CHARS))


def read_text_lines(path: Path, normalizer: Normalizer, most_chars: float) -> Iterator[tuple[int, str, list[str]]]:
    """The same, with each line as it was written."""
    too_large = UserError(f"{path} is over the limit of {most_chars:,} characters.", "Use asrtk select-text.")
    if path.is_file() and path.stat().st_size > 4 * most_chars:
        raise too_large
    size = 0
    for number, line in read_lines(path):
        if (size := size + len(line) + 1) > most_chars:
            raise too_large
        if words := sentence_words(line, normalizer):
            yield number, line, words


class Corpus:
    """Sentences as ids of words and as ids of tokens, each from <s> to </s>."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self._tokenizer = tokenizer
        self._word_ids = {marker: number for number, marker in enumerate(MARKERS)}
        self._spellings: dict[bool, dict[str, array]] = {False: {}, True: {}}
        self._words, self._tokens = array("i"), array("i")
        self.sentences = 0

    def can_spell(self, word: str) -> bool:
        return word == MARKERS[UNK] or UNK not in self._spelling(word)

    def add(self, words: list[str]) -> None:
        self.sentences += 1
        self._words.extend([BOS, *(self._word_ids.setdefault(word, len(self._word_ids)) for word in words), EOS])
        self._tokens.append(BOS)
        for position, word in enumerate(words):
            self._tokens.extend(self._spelling(word, is_first=position == 0))
        self._tokens.append(EOS)

    @property
    def word_count(self) -> int:
        return len(self._words) - 2 * self.sentences

    def words(self) -> tuple[np.ndarray, list[str]]:
        """The ids (N,), and the vocabulary."""
        return np.frombuffer(self._words, np.int32), list(self._word_ids)

    def tokens(self) -> tuple[np.ndarray, list[str]]:
        return np.frombuffer(self._tokens, np.int32), MARKERS + self._tokenizer.tokens[UNKNOWN + 1 :]

    def _spelling(self, word: str, is_first: bool = False) -> array:
        if word not in (known := self._spellings[is_first]):
            shift = len(MARKERS) - (UNKNOWN + 1)
            tokens = self._tokenizer.encode_word(word, is_first)
            known[word] = array("i", [UNK if token == UNKNOWN else token + shift for token in tokens])
        return known[word]
