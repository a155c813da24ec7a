"""Usage: fortunes_to_text.py FOLDER OUT. Writes the sayings of an unpacked fortunes package, a sentence a line."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.files import read_lines, write_lines

CREDIT = re.compile(r"\t+ *--")
SENTENCE_END = re.compile(r"(?<=\w\w[.!?])\s+")  # not after an initial


def sentences(path: Path) -> Iterator[str]:
    lines = (line for _, line in read_lines(path) if not CREDIT.match(line))
    for saying in "\n".join(lines).split("\n%"):
        yield from SENTENCE_END.split(" ".join(saying.split()))


def prepare(fortunes: Path, out: Path) -> None:
    # The package's *.u8 names are links to these files, each of which has an index.
    files = [index.with_suffix("") for index in sorted(fortunes.glob("**/*.dat"))]
    if not files:
        print(f"{fortunes} is missing, so the LM gets no extra text. Run stage 0, or pass --text.", file=sys.stderr)
    write_lines(out, dict.fromkeys(sentence for path in files for sentence in sentences(path) if sentence))


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(*map(Path, sys.argv[1:3]))
