"""Usage: prepare.py CORPUS OUT.csv. Lists the game's Czech lines, with their speakers and a split by level."""

import csv
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.errors import UserError
from asrtk.files import read_text, whole_file

PARTS = dict.fromkeys(["creatures", "elevator2", "hardware", "pavement", "stairs", "wc"], "test") | dict.fromkeys(
    ["duckie", "gems", "grail", "magnet", "reactor"], "dev"
)
STRING = r'\s*"((?:[^"\\]|\\.)*)"\s*'
LINE = re.compile(rf"dialogId\({STRING},{STRING},{STRING}\)\s*dialogStr\({STRING}\)")


def rows(corpus: Path) -> Iterator[tuple[str, str, str, str]]:
    """The font of a line's subtitle tells who says it."""
    sounds = {
        (path.as_posix().rpartition("/sound/")[2].split("/")[0], path.stem): path
        for path in corpus.glob("**/sound/**/cs/*.ogg")
    }
    for script in sorted(corpus.glob("**/script/*/*dialogs_cs.lua")):
        level = script.parent.name
        for name, font, _, text in LINE.findall(read_text(script, 1_000_000)):
            if (sound := sounds.pop((level, name), None)) is not None:
                speaker = font.removeprefix("font_") or "other"
                yield str(sound.resolve()), re.sub(r"\\(.)", r"\1", text), speaker, PARTS.get(level, "train")
    if sounds:
        print(f"{len(sounds)} sounds have no line in the script, such as {min(sounds.values())}.", file=sys.stderr)


def prepare(corpus: Path, out: Path) -> None:
    if not (found := list(rows(corpus))):
        raise UserError(
            f"{corpus} lacks the contents of fillets-ng-data, or of fillets-ng-data-cs.",
            "Run stage 0 (run.sh --stage 0), or pass --corpus with a folder that holds both.",
        )
    with whole_file(out) as scratch, open(scratch, "w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([("path", "text", "speaker", "split"), *found])


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(Path(sys.argv[1]), Path(sys.argv[2]))
