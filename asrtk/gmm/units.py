"""How words are spelt in the aligner's units."""

import re
import unicodedata
from collections.abc import Iterable

from asrtk.text.lexicon import Lexicon
from asrtk.text.normalize import symbols

SILENCE, GARBAGE = 0, 1
_RESERVED = ["<sil>", "<unk>"]
_SINGLE = "_S"  # a word of one letter, which is often said as the letter's name
_GRAPHEME = "_G"  # a letter among a lexicon's phones, for the words that it lacks
_ACCENTS = re.compile("[\u0300-\u036f]")


def spellings(word: str, lexicon: Lexicon) -> list[tuple[str, ...]]:
    """The ways to say a word, as unit names."""
    if word in lexicon:
        return lexicon[word]
    letters = symbols(word)
    if len(word) == 1:
        return [(word + _SINGLE,)]
    return [tuple(letter + _GRAPHEME if lexicon and len(letter) == 1 else letter for letter in letters)]


def unit_letter(name: str) -> str:
    """The letter that a grapheme unit stands for."""
    return name.removesuffix(_SINGLE).removesuffix(_GRAPHEME)


def _without_accents(name: str) -> str:
    """Only the accents of Latin, Greek and Cyrillic go: the marks of other scripts are often vowels."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", name))) or name


class UnitSet:
    def __init__(self, names: list[str], lexicon: Lexicon, share_accents: bool = False) -> None:
        """With `share_accents`, units that differ only in their accents have one model."""
        self.names, self.lexicon, self._share_accents = names, lexicon, share_accents
        self._ids = {name: index for index, name in enumerate(names)}

    @classmethod
    def of_words(cls, words: Iterable[str], lexicon: Lexicon, share_accents: bool = False) -> "UnitSet":
        names = {name for word in set(words) for spelling in spellings(word, lexicon) for name in spelling}
        names = set(map(_without_accents, names)) if share_accents else names
        return cls(_RESERVED + sorted(names - set(_RESERVED)), lexicon, share_accents)

    def id_of(self, name: str) -> int:
        """A unit never seen in training falls back to its plain letter, then to a model of all speech."""
        if name in self._ids:
            return self._ids[name]
        if self._share_accents and (name := _without_accents(name)) in self._ids:
            return self._ids[name]
        return self._ids.get(unit_letter(name) + (_GRAPHEME if self.lexicon else ""), GARBAGE)
