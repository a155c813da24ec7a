"""The phones of a word: from a lexicon, or else by a table of spellings, or else its letters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from asrtk.text.letter_to_phone import LetterToPhone
from asrtk.text.letters import letters_in
from asrtk.text.lexicon import Lexicon
from asrtk.text.normalize import TAG, symbols
from asrtk.text.scripts import HAN, HANGUL, KANA
from asrtk.text.tone import without_tone

WORD_FIRST, WORD_LAST = "^", "$"  # tie a spelling of the table to that end of a word
Phones = tuple[str, ...]


@dataclass(frozen=True)
class Pronouncer:
    """For example, with the table {"ng": [("ŋ",)]}, ngaa has the phones ŋ and aa."""

    lexicon: Lexicon = field(default_factory=dict)
    orthography: Lexicon = field(default_factory=dict)  # each spelling's one row of sounds, which may be empty

    def pronunciations(self, word: str) -> list[Phones]:
        return self.lexicon.get(word) or [tuple(phone for phone, _ in self._spelt(word))]

    def places(self, word: str, phones: Sequence[str]) -> np.ndarray:
        """Return where among the word's `symbols` each phone starts, and then their number, (P + 1,)."""
        if word not in self.lexicon:
            return np.array([*(start for _, start in self._spelt(word)), len(symbols(word))], dtype=float)
        if TAG.fullmatch(word):
            return np.linspace(0, 1, len(phones) + 1)
        return self._letter_to_phone.places(word, phones)

    @cached_property
    def _letter_to_phone(self) -> LetterToPhone:
        return LetterToPhone(self.lexicon)

    @cached_property
    def _table(self) -> dict[str, Phones]:
        """By spellings in the form that `letters_in` gives a word."""
        return {
            "".join(letter.text for letter in letters_in(spelling)): rows[0]
            for spelling, rows in self.orthography.items()
        }

    @cached_property
    def _longest_spelling(self) -> int:
        return max(map(len, self._table), default=0)

    def _spelt(self, word: str) -> list[tuple[str, float]]:
        """Return each phone with its start. A silent letter goes with the phone before it, or else with the first."""
        letters = letters_in(word)
        starts = [*(letter.start for letter in letters), len(symbols(word))]
        phones = []
        for first, end, sounds in self._graphemes([letter.text for letter in letters]):
            places = np.linspace(starts[first], starts[end], len(sounds), endpoint=False).tolist()
            phones += [*zip(sounds, places, strict=True)]
        return [(phones[0][0], 0.0), *phones[1:]] if phones else [(word, 0.0)]

    def _graphemes(self, letters: Sequence[str]) -> Iterator[tuple[int, int, Phones]]:
        """Yield the places [first, end) and the sounds of the longest spellings, from the left."""
        first = 0
        while first < len(letters):
            end, sounds = self._listed(letters, first) or (first + 1, (letters[first],))
            is_doubled = end == first + 1 < len(letters) and is_long(letters[first] + letters[end])
            if is_doubled and len(sounds) == 1 and (self._listed(letters, end) or (end + 1,))[0] == end + 1:
                end += 1
                sounds = (letters[first] + letters[first + 1] if sounds[0] == letters[first] else 2 * sounds[0],)
            yield first, end, sounds
            first = end

    def _listed(self, letters: Sequence[str], first: int) -> tuple[int, Phones] | None:
        """A spelling that the table lacks with its tone marks is looked up without them."""
        for end in range(min(len(letters), first + self._longest_spelling), first, -1):
            text = "".join(letters[first:end])
            openings = [WORD_FIRST, ""] if first == 0 else [""]
            closings = [WORD_LAST, ""] if end == len(letters) else [""]
            for spelling in (text, without_tone(text)):
                for key in (opening + spelling + closing for opening in openings for closing in closings):
                    if key in self._table:
                        return end, self._table[key]
        return None


def is_long(phone: str) -> bool:
    """Return whether it is one letter twice, whatever their tones. No boundary could be heard between the two."""
    letters = [without_tone(letter.text) for letter in letters_in(phone)]
    is_syllable = any(script.match(phone) for script in (HAN, HANGUL, KANA))
    return len(letters) == 2 and letters[0] == letters[1] and phone[0].isalpha() and not is_syllable
