"""What some writing systems need: those without spaces, and those whose letters are whole syllables."""

import re
import unicodedata
from functools import cache

HAN = re.compile("([\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af])")
KANA = re.compile("[\u3041-\u30ff]")
HANGUL = re.compile("[\uac00-\ud7a3]")
SENTENCE_END = re.compile(r"(?<=[.!?…;:؟।])[\"'’”»)]*\s+|(?<=[。！？；])|\n\s*\n")
_UNSPACED = re.compile("CJK|HIRAGANA|KATAKANA|THAI|LAO |KHMER|MYANMAR|TIBETAN")

_FINAL_MARK = re.compile("[.!?…؟।。！？።፧။۔]\\W*$")


def ends_sentence(text: str) -> bool:
    return _FINAL_MARK.search(text) is not None


def is_unspaced(letter: str) -> bool:
    return _UNSPACED.match(unicodedata.name(letter, "")) is not None


@cache
def syllable_parts(letter: str) -> tuple[str, ...]:
    """The jamo of a Hangul syllable, or a Chinese character's initial and final in pinyin. Others have none."""
    if HANGUL.fullmatch(letter):
        return tuple(unicodedata.normalize("NFD", letter))
    if not HAN.fullmatch(letter):
        return ()
    from pypinyin import Style, lazy_pinyin  # its tables take a second to load

    parts = (part for style in (Style.INITIALS, Style.FINALS) for part in lazy_pinyin(letter, style, errors="ignore"))
    return tuple(f"{part}_P" for part in parts if part)
