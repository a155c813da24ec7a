"""After a recipe has been copied or moved: its tables of archives name its own files, not the original's."""

import logging
import os
from functools import cache
from pathlib import Path

from asrtk.files import read_lines, write_lines
from asrtk.stamps import keeping_digest

log = logging.getLogger(__name__)

_FOLDERS = ("data", "dump", "exp")


def relocate(recipe: Path) -> None:
    """An archive's name holds its digest, so one of that name at the same place in this recipe is the same."""

    @cache
    def own_copy(archive: str) -> str:
        parts = Path(archive).parts
        places = (recipe.joinpath(*parts[start:]) for start, part in enumerate(parts) if part in _FOLDERS)
        return next((str(place.resolve()) for place in places if place.is_file()), archive)

    def moved(line: str) -> str:
        key, _, entry = line.partition(" ")
        archive, _, offset = entry.rpartition(":")
        return f"{key} {own_copy(archive)}:{offset}" if archive.endswith(".ark") and os.path.isabs(archive) else line

    count = 0
    for table in (table for folder in _FOLDERS for table in (recipe / folder).rglob("*.scp")):
        if table.name != "wav.scp" and (lines := [line for _, line in read_lines(table)]) != [*map(moved, lines)]:
            with keeping_digest(table) as new_table:
                write_lines(new_table, map(moved, lines))
            count += 1
    if count:
        log.info("This recipe was copied or moved. %d tables now name its own archives.", count)
