"""Pronunciation lexicons: Kaldi's, CMU Sphinx's, HTK's, the Montreal Forced Aligner's, and lists of IPA."""

import logging
import re
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.text.normalize import Normalizer

log = logging.getLogger(__name__)

Lexicon = dict[str, list[tuple[str, ...]]]

_COMMENT = re.compile(r"^\s*(?:;;|#+(?:\s|$)).*|(?<=\S)\s+#.*")
_DECIMAL = re.compile(r"-?(?:\d*\.\d+(?:[eE][-+]?\d+)?|\d+[eE]-\d+)")
_HEADING = re.compile(r"(?:head)?word\s+(?:pronunciation|phones|phonemes|ipa)", re.IGNORECASE)
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^\[\]]+)\]")
_MARKS = "\u02b0-\u02c7\u02d0-\u035b\u035d-\u0360\u0362-\u036f\u1d2c-\u1d6a\u1d9b-\u1dff\u207f:"
_PHONE = re.compile(f"[^\\s.ˈˌ'‿()-][{_MARKS}]*(?:[\u035c\u0361].[{_MARKS}]*)*")  # with its diacritics and ties


def read_lexicon(path: Path, normalizer: Normalizer | None = None) -> Lexicon:
    """A word may repeat, as itself or as `word(2)`. With a normaliser, it takes the form that transcripts have."""
    rows = {n: _fields(text) for n, line in read_lines(path) if (text := _COMMENT.sub("", line).strip())}
    rows = {number: row for number, row in rows.items() if number > 1 or not _HEADING.fullmatch(" ".join(row))}
    # X-SAMPA has digits for phones, so a whole number is a probability only if every line has a number there.
    is_weighted = all(re.fullmatch(rf"(?:[01]|{_DECIMAL.pattern}) .+", rest) for _, rest in rows.values())
    long_words = [rest for word, rest in rows.values() if len(word) > 3]
    is_unspaced = 2 * sum(" " not in rest and len(rest) > 2 for rest in long_words) > len(long_words)
    lexicon: Lexicon = {}
    for number, (word, rest) in rows.items():
        fields = rest.split()[is_weighted:]
        while fields and _DECIMAL.fullmatch(fields[0]):
            fields.pop(0)
        if not (found := [phones for phones in _pronunciations(word, fields, is_unspaced) if phones]):
            raise UserError(f"{path}, line {number}: '{word}' has no phones.", "Add them, or delete the line.")
        word = re.sub(r"(?<=.)\(\d+\)$", "", word)
        known = lexicon.setdefault(normalizer(word) if normalizer else word, [])
        known += [phones for phones in dict.fromkeys(found) if phones not in known]
    if phrases := [word for word in lexicon if " " in word]:
        log.info("%s: %d headwords of several words are not used, such as %r.", path, len(phrases), phrases[0])
    return {word: pronunciations for word, pronunciations in lexicon.items() if len(word.split()) == 1}


def _fields(line: str) -> tuple[str, str]:
    """The headword, which ends at a tab or a slash if there is one, and the rest. Columns after the phones go."""
    word, *cells = [cell.strip() for cell in re.split(r"\t+|\s+(?=/[^/]+/)", line)]
    if not cells or _DECIMAL.fullmatch(word.split()[-1]) and " " in word:
        word, *cells = line.split(None, 1)
    spaced = next((place for place, cell in enumerate(cells) if " " in cell and cell[0] != "/"), len(cells))
    return word, " ".join(" ".join(cells[: spaced + 1]).split())


def _pronunciations(word: str, fields: list[str], is_unspaced: bool) -> list[tuple[str, ...]]:
    text, is_tag = " ".join(fields), not word[0].isalnum() and word[-1] in ">]}"
    if is_tag or not fields:
        return [tuple(fields)]
    if re.fullmatch(r"\[\S*\]", fields[0]) and fields[1:] and fields[1][0] != "[":  # HTK's output symbol
        return [tuple(fields[1:])]
    if _ENCLOSED.match(text):
        spellings = [match[1] or match[2] for match in _ENCLOSED.finditer(text)]
    else:
        spellings = text.split(",") if is_unspaced else []
    return [tuple(one.split() if " " in one.strip() else _PHONE.findall(one)) for one in spellings] or [tuple(fields)]


def load_lexicon(path: Path) -> Lexicon:
    """What `write_lexicon` stored, as it stands."""
    lexicon: Lexicon = {}
    for word, *phones in (line.split() for _, line in read_lines(path)):
        lexicon.setdefault(word, []).append(tuple(phones))
    return lexicon


def write_lexicon(path: Path, lexicon: Lexicon) -> None:
    write_lines(path, (" ".join([word, *phones]) for word in sorted(lexicon) for phones in lexicon[word]))
