"""A word's letters, each with the marks that take no time of their own."""

import re
import unicodedata
from typing import NamedTuple

from asrtk.text.normalize import TAG
from asrtk.text.tone import TONE_LETTER

_DIACRITIC = re.compile("[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\ufe20-\ufe2f]")
_MODIFIER = re.compile("[\u02b0-\u02b8\u02d0\u02d1\u02de\u02e0-\u02e4\u1d2c-\u1d6a\u1d9b-\u1dbf\u207f\ua789:·]")
_UNSPOKEN = re.compile("[-‐‑=~ˈˌ\u200c\u200d]")
_TONE_NUMBER = re.compile("[0-5]")
_TIES = ("\u035c", "\u0361")
# Unicode's classes of the nukta, kana's voicing, the virama, dagesh, shadda, sukun, and Thai's and Lao's tones.
# The other marks of those scripts are vowels.
_SOUNDLESS_CLASSES = frozenset({7, 8, 9, 21, 33, 34, 107, 122})


class Letter(NamedTuple):
    text: str  # with its diacritics, but without hyphens and tones that are written beside it
    start: int  # its place among the word's characters. It reaches to the next letter.


def letters_in(word: str) -> list[Letter]:
    """A word has at least one, and a tag is one.

    >>> [letter.text for letter in letters_in("m̃a˥˩-tʰa:")]
    ['m̃', 'a', 'tʰ', 'a:']
    """
    letters: list[Letter] = []
    for place, char in enumerate("" if TAG.fullmatch(word) else word):
        is_tone_number = _TONE_NUMBER.match(char) and letters and letters[-1].text[0].isalpha()
        if is_tone_number or TONE_LETTER.match(char) or _UNSPOKEN.match(char):
            continue
        if letters and (_is_mark(char) or letters[-1].text.endswith(_TIES)):
            letters[-1] = Letter(letters[-1].text + char, letters[-1].start)
        else:
            letters.append(Letter(char, place if letters else 0))
    return letters or [Letter(word, 0)]


def _is_mark(char: str) -> bool:
    return bool(_DIACRITIC.match(char) or _MODIFIER.match(char)) or unicodedata.combining(char) in _SOUNDLESS_CLASSES
