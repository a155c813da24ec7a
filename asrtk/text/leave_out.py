"""Marks that ask for an utterance to be left out, or stand for words that nobody could make out."""

import re

# What a draft has in place of words that it cannot give.
OTHER_LANGUAGE = "[other-language]"
OVERLAP = "[overlap]"
# Those, SayMore's and NIST's marks, CHAT's for unintelligible words, and those of DoReCo and Elpis.
_MARK = re.compile(
    r"\[(?i:other-language|overlap)\]"
    r"|%ignore%|%junk%|(?i:ignore_time_segment_in_scoring)|\*{3,}|\*PUB\b"
    r"|(?<![^\W_])(?:[xX]xx|[yY]yy|[wW]ww(?!\.\w))(?![^\W_])"
    r"|^\W*\?{3,}\W*$|[(\[{<]\?{3,}[)\]}>]"
)


def is_marked_out(text: str) -> bool:
    """Brackets and punctuation around a mark make no difference."""
    return _MARK.search(text) is not None


def without_marks(text: str) -> str:
    """Without the words that hold one."""
    return " ".join(word for word in text.split() if not is_marked_out(word)) if is_marked_out(text) else text
