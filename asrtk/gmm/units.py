"""How words are spelt in the aligner's units."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from asrtk.alignment.labels import GRAPHEME, SILENCE_NAME, SINGLE, unit_letter
from asrtk.text.lexicon import Lexicon
from asrtk.text.normalize import TAG, symbols
from asrtk.text.scripts import HAN, syllable_parts

SILENCE, GARBAGE = 0, 1
_RESERVED = [SILENCE_NAME, "<unk>"]
_ACCENTS = re.compile("[\u0300-\u036f]")


def spellings(word: str, lexicon: Lexicon) -> list[tuple[str, ...]]:
    """The ways to say a word, as unit names."""
    if word in lexicon:
        return lexicon[word]
    letters = symbols(word)
    if len(word) == 1:
        return [(word + SINGLE,)]
    return [tuple(letter + GRAPHEME if lexicon and len(letter) == 1 else letter for letter in letters)]


def _without_accents(name: str) -> str:
    """Only the accents of Latin, Greek and Cyrillic go: the marks of other scripts are often vowels."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", name))) or name


@dataclass
class UnitSet:
    names: list[str]
    lexicon: Lexicon
    share_accents: bool = False  # units that differ only in their accents have one model
    split_syllables: bool = False  # Chinese characters and Hangul syllables are modelled by their parts

    def __post_init__(self) -> None:
        self._ids = {name: index for index, name in enumerate(self.names)}

    @classmethod
    def of_words(
        cls, words: Iterable[str], lexicon: Lexicon, share_accents: bool = False, split_syllables: bool = False
    ) -> "UnitSet":
        empty = cls([], lexicon, share_accents, split_syllables)
        stretches = {stretch for word in set(words) for stretch in empty.stretches(word)}
        labels = {label for stretch in stretches for spelling in spellings(stretch, lexicon) for label in spelling}
        names = {_without_accents(name) if share_accents else name for label in labels for name in empty.parts(label)}
        return replace(empty, names=_RESERVED + sorted(names - set(_RESERVED)))

    def stretches(self, word: str) -> list[str]:
        """The pieces of a word between which there may be a pause. Unspaced Chinese is one word to us."""
        if not self.split_syllables or word in self.lexicon or TAG.fullmatch(word):
            return [word]
        return [piece for piece in HAN.split(word) if piece]

    def parts(self, label: str) -> tuple[str, ...]:
        """The units that model one letter or phone."""
        return (self.split_syllables and syllable_parts(unit_letter(label))) or (label,)

    def id_of(self, name: str) -> int:
        """A unit never seen in training falls back to its plain letter, then to a model of all speech."""
        if name in self._ids:
            return self._ids[name]
        if self.share_accents and (name := _without_accents(name)) in self._ids:
            return self._ids[name]
        return self._ids.get(unit_letter(name) + (GRAPHEME if self.lexicon else ""), GARBAGE)
