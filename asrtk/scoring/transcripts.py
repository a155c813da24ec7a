"""The files that scoring reads: Kaldi's `id words`, and sclite's trn, `words (id)`."""

import re
import unicodedata
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import read_lines

_TRN = re.compile(r"(.*)\(([^\s()]+)(?: -?\d+)?\)")  # Sphinx adds a score
_CTM_OR_STM = re.compile(r"\S+\s+\S+\s+(\S+\s+)?\d*\.\d+\s+\d*\.\d+(\s.*)?")
_ALTERNATIVES = re.compile(r"\{ [^{}]* / [^{}]* \}")


def read_transcripts(path: Path) -> dict[str, str]:
    lines = {number: line.strip() for number, line in read_lines(path) if line.strip()}
    lines = {number: line for number, line in lines.items() if not line.startswith(";;")}
    if lines and all(map(_CTM_OR_STM.fullmatch, lines.values())):
        raise UserError(
            f"{path} has times, as a CTM or STM file does.", "Give a line of 'id words' for each utterance."
        )
    ends = [match for line in lines.values() if (match := _TRN.fullmatch(line))]
    # A Kaldi file may end its lines in a note such as (laughs), but hardly in a new one each time.
    is_trn = len(ends) == len(lines) and (path.suffix == ".trn" or len({match[2] for match in ends}) == len(lines) > 1)
    table: dict[str, str] = {}
    for number, line in lines.items():
        key, *words = _trn_fields(line) if is_trn else line.split()
        if (key := unicodedata.normalize("NFC", key)) in table:
            raise UserError(f"{path}, line {number}: {key} is there again.", "Keep one of the two lines.")
        if is_trn and _ALTERNATIVES.search(line):
            raise UserError(f"{path}, line {number}: sclite's alternatives are not understood.", "Keep one of them.")
        table[key] = " ".join(words)
    return table


def _trn_fields(line: str) -> list[str]:
    words, _, key = line[:-1].rpartition("(")
    return [key.split()[0], *(word for word in words.split() if word not in ("<s>", "</s>"))]
