"""How words are spelt in the aligner's units, and which model each of those has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from asrtk.alignment.labels import GRAPHEME, SILENCE_NAME, SINGLE, unit_letter
from asrtk.text.letters import letters_in
from asrtk.text.normalize import TAG
from asrtk.text.pronunciation import Phones, Pronouncer, is_long
from asrtk.text.scripts import HAN, syllable_parts

SILENCE, GARBAGE = 0, 1
_RESERVED = [SILENCE_NAME, "<unk>"]
_ACCENTS = re.compile("[\u0300-\u036f]")
_LEAST_WORDS = 10  # in which a letter with marks must occur, or it takes the model of the bare letter


def _without_accents(name: str) -> str:
    """Only the accents of Latin, Greek and Cyrillic go: the marks of other scripts are often vowels."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", name))) or name


def _without_marks(name: str) -> str:
    """Any other name stays as it is."""
    letter = unit_letter(name)
    is_one_letter = len(letters_in(letter)) == 1 and not TAG.fullmatch(letter)
    return letter[0] + name.removeprefix(letter) if is_one_letter else name


@dataclass
class UnitSet:
    names: list[str]
    pronouncer: Pronouncer
    share_accents: bool = False  # units that differ only in their accents have one model
    split_syllables: bool = False  # Chinese characters and Hangul syllables are modelled by their parts

    def __post_init__(self) -> None:
        self._ids = {name: index for index, name in enumerate(self.names)}
        self._listed_phones = {phone for ways in self.pronouncer.lexicon.values() for way in ways for phone in way}
        # Without a table, nothing says that a word's letters are among a lexicon's phones.
        self._letter_suffix = GRAPHEME if self.pronouncer.lexicon and not self.pronouncer.orthography else ""

    @classmethod
    def of_words(
        cls, words: Iterable[str], pronouncer: Pronouncer, share_accents: bool = False, split_syllables: bool = False
    ) -> "UnitSet":
        empty = cls([], pronouncer, share_accents, split_syllables)
        counts = Counter[str]()
        for word, count in Counter(words).items():
            labels = {label for part in empty.stretches(word) for way in empty.spellings(part) for label in way}
            names = {name for label in labels for name in empty.parts(label)}
            counts.update({_without_accents(name) if share_accents else name: count for name in names})
        names = {name if count >= _LEAST_WORDS else _without_marks(name) for name, count in counts.items()}
        return replace(empty, names=_RESERVED + sorted(names - set(_RESERVED)))

    def spellings(self, word: str) -> list[Phones]:
        """Return the ways to say a word, as labels."""
        ways = self.pronouncer.pronunciations(word)
        if word in self.pronouncer.lexicon or TAG.fullmatch(word):
            return ways
        suffix = SINGLE if len(word) == 1 and not self.pronouncer.orthography else self._letter_suffix
        return [tuple(label + suffix for label in way) for way in ways]

    def stretches(self, word: str) -> list[str]:
        """The pieces of a word between which there may be a pause. Unspaced Chinese is one word to us."""
        if not self.split_syllables or word in self.pronouncer.lexicon or TAG.fullmatch(word):
            return [word]
        return [piece for piece in HAN.split(word) if piece]

    def parts(self, label: str) -> tuple[str, ...]:
        """The units that model one letter or phone. A doubled letter has one for each half."""
        letter = unit_letter(label)
        if label not in self._listed_phones and is_long(letter):
            return tuple(half.text + label.removeprefix(letter) for half in letters_in(letter))
        return (self.split_syllables and syllable_parts(letter)) or (label,)

    def id_of(self, name: str) -> int:
        """A unit never seen in training falls back to its plain letter, then to a model of all speech."""
        plain = _without_accents(name) if self.share_accents else name
        inside_word = unit_letter(plain) + self._letter_suffix
        choices = (name, plain, _without_marks(plain), inside_word, _without_marks(inside_word))
        return next((self._ids[choice] for choice in choices if choice in self._ids), GARBAGE)
