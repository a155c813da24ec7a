"""Text for a language model, gathered as arrays of ids."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.lm.ngram import BOS, EOS, MARKERS, UNK
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import UNKNOWN, Tokenizer

MAX_TEXT_CHARS = 200_000_000  # about 30 million words
_QUOTED_WORDS = 5  # a held-out sentence this long is also looked for inside lines


class HeldOut:
    """Dev and test sentences, which must not reach a model through other text."""

    def __init__(self, sentences: Iterable[list[str]]) -> None:
        self._whole = {tuple(words) for words in sentences}
        self._by_start = defaultdict(list)
        for words in self._whole:
            if len(words) >= _QUOTED_WORDS:
                self._by_start[words[:2]].append(words)

    def is_in(self, words: list[str]) -> bool:
        return tuple(words) in self._whole or any(
            tuple(words[start : start + len(sentence)]) == sentence
            for start, pair in enumerate(zip(words, words[1:], strict=False))
            for sentence in self._by_start.get(pair, ())
        )


def sentence_words(line: str, normalizer: Normalizer) -> list[str]:
    """Normalised words, without the <s> and </s> that other toolkits write."""
    return [word for word in normalizer.words(line) if word not in MARKERS[1:]]


def read_sentences(
    path: Path, normalizer: Normalizer, most_chars: float = MAX_TEXT_CHARS
) -> Iterator[tuple[int, list[str]]]:
    """(line number, normalised words) of plain text, which has a sentence or a paragraph a line."""
    too_large = UserError(f"{path} is over the limit of {most_chars:,} characters.", "Use asrtk select-text.")
    if path.is_file() and path.stat().st_size > 4 * most_chars:
        raise too_large
    size = 0
    for number, line in read_lines(path):
        if (size := size + len(line) + 1) > most_chars:
            raise too_large
        if words := sentence_words(line, normalizer):
            yield number, words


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
