"""The one normaliser, for transcripts, text to speak and references alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from asrtk.config import added
from asrtk.errors import require
from asrtk.text.marks import as_letters, is_letter_here, usual_case

TAG = re.compile(r"(<[^<>\s]+>|\[[^\[\]\s]+\])")
BRACED_TAG = re.compile(r"\{([^{}\[\]\s]+)\}")
WORD_START = "▁"
BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*>|（[^（）]*）|【[^【】]*】")
_FOREIGN_WORD = re.compile(r"(?<!\S)((?=\S*[^\W\x00-\x7f])\S+)")
_INVISIBLE = re.compile("(?<!\\S)[\u200c\u200d\ufe00-\ufe0f\u20e3]+")  # at a word's start, what an emoji has left

# Punctuation that many orthographies use as letters: kept between letters, as in ka-u and ta:ka.
_JOINERS = frozenset("-‐‑:·")
_MORPHEME_MARK = re.compile(r"(?<=\S)[=~](?=\w)")  # of a clitic, and of reduplication
# Apostrophes may also start or end a word, where they often write a glottal stop.
_APOSTROPHES = frozenset("'’")
_MOST_NESTING = 3
_KEPT_FORMAT_CHARACTERS = frozenset("\u200c\u200d")


@dataclass(frozen=True)
class NormalizerConfig:
    lowercase: bool = True
    dotless_i: bool = False  # the small letter of I is ı, as in Turkish
    keep: str = ""  # characters never removed
    delete: str = ""  # characters removed without parting the word
    map: dict[str, str] = field(default_factory=dict)  # replacements, made after lowercasing
    brackets: Literal["keep", "drop_span", "drop_utterance"] = "keep"  # for tags, and words in brackets
    cleaner: Literal["none", "english"] = "none"  # english spells out numbers, and gives capitals
    # A model goes on with the rules that it was trained by. 1 lacks text/marks.py, and 2 parts words at = and ~.
    rules: int = added(3, released=1)

    def __post_init__(self) -> None:
        require("" not in self.map, "map cannot replace the empty string.")

    def for_transcripts(self, texts: Iterable[str]) -> "NormalizerConfig":
        """A model whose transcripts have no clitic's mark cannot spell one, so other text is parted there."""
        return self if any(map(_MORPHEME_MARK.search, texts)) else replace(self, rules=min(self.rules, 2))


def symbols(word: str) -> list[str]:
    """The characters of a normalised word. A tag is one symbol."""
    return [word] if TAG.fullmatch(word) else list(word)


def in_parts(words: list[str], most_chars: int) -> list[list[str]]:
    """A sentence as even parts of about that length at most."""
    count = min(len(words), -(-len(" ".join(words)) // max(1, most_chars)))
    return [words[n * len(words) // count : (n + 1) * len(words) // count] for n in range(count)]


class Normalizer:
    def __init__(self, config: NormalizerConfig) -> None:
        self.config = config
        self.removed: Counter[str] = Counter()
        self._replacements = dict.fromkeys(_nfc(config.delete), "") | {_nfc(a): _nfc(b) for a, b in config.map.items()}
        self._replaced = re.compile("|".join(map(re.escape, sorted(self._replacements, key=len, reverse=True))))
        self._keep = frozenset(_nfc(config.keep)) - {WORD_START}

    def words(self, text: str) -> list[str]:
        """The words of `text`, in NFC. Tags such as <unk> and [noise] stay as they are."""
        words: list[str] = []
        for _ in range(_MOST_NESTING if self.config.brackets == "drop_span" else 0):
            text = BRACKETED.sub(" ", text)
        if self.config.rules > 1:
            text = BRACED_TAG.sub(r"[\1]", text)
        for index, part in enumerate(TAG.split(_nfc(text))):
            words += [part] if index % 2 else self._clean(part).split()
        return words

    def bracketed(self, text: str) -> list[range]:
        """Return the places, among `words(text)`, of each run in brackets. It may be a comment. A tag is not."""
        spans = []
        for match in BRACKETED.finditer(text) if self.config.brackets == "keep" else ():
            if not (TAG.fullmatch(match[0]) or BRACED_TAG.fullmatch(match[0])):
                first, end = (len(Normalizer(self.config).words(text[:place])) for place in match.span())
                spans += [range(first, end)] * (first < end)
        return spans

    def rejects(self, text: str) -> bool:
        """Whether the settings keep this utterance out of training."""
        return self.config.brackets == "drop_utterance" and BRACKETED.search(text) is not None

    def __call__(self, text: str) -> str:
        return " ".join(self.words(text))

    def _clean(self, text: str) -> str:
        if self.config.cleaner == "english":
            text = _clean_english(text)
        if self.config.lowercase:
            # Python lowers İ to an i with a second dot.
            text = _nfc((text.replace("I", "ı") if self.config.dotless_i else text).replace("İ", "i").lower())
            text = usual_case(text) if self.config.rules > 1 else text
        if self._replacements:
            text = self._replaced.sub(self._replace, text)
        if self.config.rules > 1:
            text = as_letters(text, self._keep, self.removed)
        sifted = "".join(char if char.isalnum() else self._sift(text, i) for i, char in enumerate(text))
        return _nfc(_INVISIBLE.sub("", sifted))

    def _replace(self, match: re.Match[str]) -> str:
        replacement = self._replacements[match[0]]
        if not replacement:
            self.removed[match[0]] += 1
        return replacement

    def _sift(self, text: str, index: int) -> str:
        """What stands in for a character that is no letter or digit."""
        char = text[index]
        if char.isspace():
            return " "
        if char in self._keep or _is_word_character(char):
            return char
        neighbours = [0 <= i < len(text) and _is_word_character(text[i]) for i in (index - 1, index + 1)]
        if (char in _JOINERS and all(neighbours)) or (char in _APOSTROPHES and any(neighbours)):
            return char
        if self.config.rules > 2 and all(neighbours) and _MORPHEME_MARK.match(text, index):
            return char
        if self.config.rules > 1 and is_letter_here(text, index, *neighbours):
            return char
        self.removed[char] += 1
        return "" if unicodedata.category(char) == "Cf" else " "  # a soft hyphen, say, parts nothing


def plain_words(text: str) -> list[str]:
    """By the default rules, under which capitals and punctuation make no difference."""
    return Normalizer(NormalizerConfig()).words(text)


def _is_word_character(char: str) -> bool:
    category = unicodedata.category(char)
    return category[0] in "LMN" or category == "Sk" or char in _KEPT_FORMAT_CHARACTERS


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _clean_english(text: str) -> str:
    if re.fullmatch(r"[A-Za-z' ]*", text):
        return text.upper()  # all that the cleaner would do, without its seconds of import time
    from tacotron_cleaner.cleaners import custom_english_cleaners

    # It would turn any script into ASCII, and a recipe may have been copied for another language.
    parts = _FOREIGN_WORD.split(text)
    return " ".join(part.upper() if n % 2 else custom_english_cleaners(part) for n, part in enumerate(parts))
