"""Where the results for users' files go."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from tqdm import tqdm

from asrtk.corpus.provenance import CHECKED
from asrtk.files import whole_file

STANDARD_OUTPUT = Path("-")


def place_for(out_dir: Path | None, key: str, suffix: str, is_document: bool) -> Path:
    """No file is ever replaced: it may hold someone's corrections."""
    if out_dir == STANDARD_OUTPUT or (out_dir is None and not is_document):
        return STANDARD_OUTPUT
    marks = (["", ".asrtk"][number] if number < 2 else f".asrtk-{number}" for number in count())
    paths = ((out_dir or Path()) / f"{key}{mark}{suffix}" for mark in marks)
    return next(path for path in paths if not os.path.lexists(path))


def draft_name(stem: str) -> str:
    """A file with new drafts in it must not be called checked, as the one that it comes from may be."""
    return re.sub(f"(?i)(?<=.)({re.escape(CHECKED)})+$", "", stem)


def aligned_name(stem: str, began_as_draft: bool) -> str:
    """An aligned file has no marks, so its name must tell that a model wrote its text first."""
    return draft_name(stem) + CHECKED if began_as_draft else stem


def emit(content: bytes, out: Path) -> None:
    with tqdm.external_write_mode():
        if out == STANDARD_OUTPUT:
            sys.stdout.write(content.decode(errors="surrogateescape"))
        else:
            with whole_file(out) as scratch:
                scratch.write_bytes(content)
            print(out)
        sys.stdout.flush()


def tab_separated(fields: Iterable[str]) -> str:
    """Join them as one line. A tab or a line break in a file's name is escaped."""
    return "\t".join(field.translate({9: "\\t", 10: "\\n", 13: "\\r"}) for field in fields)


def short_names(names: list[str]) -> dict[str, str]:
    """Each file's stem. Where stems are the same, the suffix or the folders that tell them apart are added."""
    paths = {name: Path(os.path.abspath(name)) for name in names}
    keys = {name: path.stem for name, path in paths.items()}
    for depth in range(2, max((len(path.parts) for path in paths.values()), default=0) + 2):
        counts = Counter(key for key, _ in set(zip(keys.values(), paths.values(), strict=True)))
        siblings = Counter((path.parent, path.stem) for path in set(paths.values()))
        for name, path in paths.items():
            if counts[keys[name]] > 1:
                last = path.name if siblings[path.parent, path.stem] > 1 else path.stem
                keys[name] = "-".join([*path.parts[1:][-depth:-1], last])
    return keys
