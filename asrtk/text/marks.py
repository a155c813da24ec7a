"""Where Unicode's classes mislead: punctuation that is a letter, and letters that are only ornament."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container

# Strokes that stretch a word in Arabic, N'Ko and Mongolian, and Armenian's marks, which stand inside a word.
_ORNAMENT = re.compile("[\u0640\u07fa\u180a\u055b\u055c\u055e\u055f]")
_SHAPED = re.compile("[\ufb00-\ufdcf\ufdf0-\ufdfb\ufe80-\ufefc]")  # ligatures and Arabic's shapes, as PDFs have them
_SMALL_CHEROKEE = re.compile("[\uab70-\uabbf\u13f8-\u13fd]+")
_HEBREW = re.compile("[\u0591-\u05f2]")
# Hebrew's gershayim and maqaf, Tibetan's tsheg, Mongolian's vowel separator, the hyphen of syllabics, and a prime.
_BETWEEN_LETTERS = frozenset("\u05f4\u05be\u0f0b\u180e\u1400\u2032")
_AFTER_A_LETTER = frozenset("‘‛\u05f3\u055a")  # as in Uzbek's o‘; Hebrew's geresh, and Armenian's apostrophe
_CLOSED_QUOTE = re.compile(r"(?:[^‘’]|(?<=\w)[‘’](?=\w)){0,500}’(?!\w)")


def usual_case(lowered: str) -> str:
    """Cherokee is written in what Unicode calls its capitals."""
    return _SMALL_CHEROKEE.sub(lambda run: run[0].upper(), lowered)


def as_letters(text: str, keep: Container[str], removed: Counter[str]) -> str:
    def without(match: re.Match[str]) -> str:
        removed.update(match[0] * (match[0] not in keep))
        return match[0] * (match[0] in keep)

    return _ORNAMENT.sub(without, _SHAPED.sub(lambda shape: unicodedata.normalize("NFKC", shape[0]), text))


def is_letter_here(text: str, index: int, follows_letter: bool, precedes_letter: bool) -> bool:
    char = text[index]
    if follows_letter:
        is_gershayim = char == '"' and _HEBREW.match(text[index - 1]) is not None
        return char in _AFTER_A_LETTER or (precedes_letter and (char in _BETWEEN_LETTERS or is_gershayim))
    # Hawaiian's ‘okina starts a word as a quotation does, but nothing closes it.
    return char == "‘" and precedes_letter and not _CLOSED_QUOTE.match(text, index + 1)
