"""A table of an orthography's spellings and their sounds, as linguists write one."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from asrtk.corpus.tables.office import SHEET_SUFFIXES, read_sheets
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.text.lexicon import Lexicon, read_lexicon
from asrtk.text.normalize import Normalizer
from asrtk.text.pronunciation import WORD_FIRST, WORD_LAST, Pronouncer

_MAX_BYTES = 1_000_000
_LONGEST_SPELLING = 20
_HEADING = re.compile(r"(?:graphemes?|spellings?|letters?|orth|orthography|characters?)", re.IGNORECASE)
_SOUND_HEADING = re.compile(r"(?:ipa|sounds?|phon|phones?|phonemes?|pronunciation|mapping)", re.IGNORECASE)
_ARROW = re.compile(r"\s+(?:->|=>|→|=|>)\s+|\s*→\s*")
_ENCLOSED = re.compile(r"[<⟨〈‹/\[](.+)[>⟩〉›/\]]")
_SILENT = ("", "-", "∅", "NULL")
_CARRIER = "ʔ"  # stands on both sides of a spelling, so that the normaliser takes it for a part of a word
_REMEDY = "Give a spelling and its sound on each line, as in: ng ŋ"


def read_pronouncer(lexicon: Path | None, orthography: Path | None, normalizer: Normalizer) -> Pronouncer:
    return Pronouncer(
        read_lexicon(lexicon, normalizer) if lexicon else {},
        read_orthography(orthography, normalizer) if orthography else {},
    )


def read_orthography(path: Path, normalizer: Normalizer) -> Lexicon:
    """Spaces part the sounds of a spelling that has several, as in `x k s`."""
    table: Lexicon = {}
    for number, spellings, written in _rows(path):
        bare = _unenclosed(written)
        sounds = () if bare in _SILENT else tuple(bare.split())
        if re.search(r"[,;~/]", bare):
            raise _two_sounds(path, number, spellings)
        for spelling in re.split(r"[,/]?\s+|(?<=\w)[,/](?=\w)", spellings):
            key = _in_normal_form(_unenclosed(spelling), normalizer)
            if not key or len(key) > _LONGEST_SPELLING:
                raise UserError(f"{path}, line {number}: no word can hold the spelling {spelling[:40]!r}.", _REMEDY)
            if table.setdefault(key, [sounds]) != [sounds]:
                raise _two_sounds(path, number, spelling)
    if not any(rows[0] for rows in table.values()):
        raise UserError(f"{path} gives no spelling a sound.", _REMEDY)
    return table


def _two_sounds(path: Path, number: int, spelling: str) -> UserError:
    return UserError(
        f"{path}, line {number}: {spelling!r} has more than one pronunciation.",
        "Keep one, and list the other with the letters around it, as in: ce s e. A lexicon can give a word several.",
    )


def _rows(path: Path) -> Iterator[tuple[int, str, str]]:
    """Yield each row's number, spelling and sounds. A heading says which columns those are."""
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(_cells(path), 1)]
    rows = [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("#")]
    columns = [0, 1]
    for place, (_, cells) in enumerate(rows):
        found = [[n for n, cell in enumerate(cells) if name.fullmatch(cell)] for name in (_HEADING, _SOUND_HEADING)]
        if any(found) and len(cells) > 1:
            columns = [own[0] if own else usual for own, usual in zip(found, columns, strict=True)]
            rows = rows[place + 1 :]
            break
    for number, cells in rows:
        if len(cells) <= max(columns):
            raise UserError(f"{path}, line {number}: there is no sound. A silent letter takes a hyphen.", _REMEDY)
        yield number, cells[columns[0]], cells[columns[1]]


def _cells(path: Path) -> list[list[str]]:
    if path.suffix.lower() in SHEET_SUFFIXES:
        return next((cells for _, cells in read_sheets(path)), [])
    lines = [_ARROW.sub("\t", line, count=1) for line in read_text(path, _MAX_BYTES).split("\n")]
    used = [line for line in lines if line.strip() and not line.startswith("#")]
    for delimiter in "\t;,":
        if 2 * sum(delimiter in line.strip() for line in used) > len(used):
            return [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                if delimiter in line
                else line.split(None, 1)
                for line in lines
            ]
    return [line.split(None, 1) for line in lines]


def _unenclosed(text: str) -> str:
    return found[1].strip() if (found := _ENCLOSED.fullmatch(text)) else text


def _in_normal_form(spelling: str, normalizer: Normalizer) -> str:
    letters = spelling.removeprefix(WORD_FIRST).removesuffix(WORD_LAST)
    words = normalizer.words(_CARRIER + letters + _CARRIER)
    if len(words) != 1 or not words[0][1:-1]:
        return ""
    return WORD_FIRST * spelling.startswith(WORD_FIRST) + words[0][1:-1] + WORD_LAST * spelling.endswith(WORD_LAST)
