"""A typed sentence, as the recogniser's words with the capitals and marks that they had."""

import re
import unicodedata
from typing import NamedTuple

from asrtk.text.normalize import Normalizer

_WIDE_MARK = re.compile("([，。？！、；：]+)")  # no space follows these
_PAIRED = ("Ps", "Pe", "Pi", "Pf")  # brackets and quotes, which a model would leave unclosed


class Token(NamedTuple):
    word: str  # normalised
    form: str  # as typed
    before: str = ""  # marks
    after: str = ""


def tokens_of(text: str, normalizer: Normalizer) -> list[Token]:
    tokens: list[Token] = []
    for typed in _WIDE_MARK.sub(r"\1 ", unicodedata.normalize("NFC", text)).split():
        if not (words := normalizer.words(typed)):
            if tokens and all(map(_is_mark, typed)) and (marks := _unpaired(typed)):  # as French sets a question mark
                tokens[-1] = tokens[-1]._replace(after=f"{tokens[-1].after}\u00a0{marks}")
            continue
        start, end = 0, len(typed)
        while _is_mark(typed[start]) and normalizer.words(typed[start + 1 : end]) == words:
            start += 1
        while _is_mark(typed[end - 1]) and normalizer.words(typed[start : end - 1]) == words:
            end -= 1
        own = [Token(word, typed[start:end] if len(words) == 1 else word) for word in words]
        own[0] = own[0]._replace(before=_unpaired(typed[:start]))
        tokens += [*own[:-1], own[-1]._replace(after=_unpaired(typed[end:]))]
    return tokens


def _is_mark(char: str) -> bool:
    return unicodedata.category(char).startswith("P")


def _unpaired(marks: str) -> str:
    return "".join(mark for mark in marks if unicodedata.category(mark) not in _PAIRED and mark not in "\"'")
