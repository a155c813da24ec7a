"""Pronunciation lexicons, in Kaldi's or CMU Sphinx's form."""

import re
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.text.normalize import Normalizer

Lexicon = dict[str, list[tuple[str, ...]]]


def read_lexicon(path: Path, normalizer: Normalizer | None = None) -> Lexicon:
    """Read `word phone phone ...` lines. A word may repeat, as itself or as `word(2)`.

    With a normaliser, words take the form that they have in the transcripts.
    """
    lexicon: Lexicon = {}
    for number, line in read_lines(path):
        if not line.strip() or line.startswith(";;;"):
            continue
        word, *phones = line.split()
        if not phones:
            raise UserError(f"{path}, line {number}: '{word}' has no phones.", "Add them, or delete the line.")
        word = re.sub(r"(?<=.)\(\d+\)$", "", word)
        pronunciations = lexicon.setdefault(normalizer(word) if normalizer else word, [])
        if tuple(phones) not in pronunciations:
            pronunciations.append(tuple(phones))
    return {word: pronunciations for word, pronunciations in lexicon.items() if len(word.split()) == 1}


def write_lexicon(path: Path, lexicon: Lexicon) -> None:
    write_lines(path, (" ".join([word, *phones]) for word in sorted(lexicon) for phones in lexicon[word]))
