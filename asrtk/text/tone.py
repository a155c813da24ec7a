"""Leaving tone marks out of a text."""

import re
import unicodedata

_ACCENTS = "\u0300\u0301\u0302\u0304\u030b\u030c\u030d\u030f\u1dc4-\u1dc9"
_BEARERS = "aeiouyæøœɑɐɒəɛɘɜɨɪɔɵʉʊʌɯɤʏmnŋɱаеиоуыэюяәөү"  # on other consonants, an accent makes another letter
_ON_A_BEARER = re.compile(f"[{_BEARERS}][\u0300-\u036f\u1dc0-\u1dff]+", re.IGNORECASE)
_ACCENT = re.compile(f"[{_ACCENTS}]")
TONE_LETTER = re.compile("[\u02e5-\u02e9\ua700-\ua716\ua71b\ua71c⁰¹²³⁴⁵↑↓]")


def without_tone(text: str) -> str:
    """Remove tone letters, raised digits, and the accents that write tone on vowels and nasals.

    >>> without_tone("ngá ma˧˥ ɔ̃̀ ša")
    'nga ma ɔ̃ ša'
    """
    parted = TONE_LETTER.sub("", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", _ON_A_BEARER.sub(lambda letter: _ACCENT.sub("", letter[0]), parted))
