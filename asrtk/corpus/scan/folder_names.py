"""What the names of folders and tables say of speakers and of the split. Val and Dev are people's names too."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.ids import plain
from asrtk.corpus.scan.entries import Entry, Status, part_named
from asrtk.errors import UserError

_Folders = tuple[str, ...]
_BATCH = re.compile(
    r"(19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d)?)?|(batch|session|day|week|trip|fieldtrip|tape|disk|cd|part)[ _-]?\d+",
    re.IGNORECASE,
)


def table_parts(tables: Sequence[Path]) -> dict[Path, str]:
    """A name such as val_interview.csv gives a part only if another table is named for training."""
    parts = {path: part_named(path.stem, loosely=True) for path in tables}
    has_train = "train" in parts.values()
    return {path: part if has_train or path.stem in ("dev", "test") else "" for path, part in parts.items()}


def with_folder_names(entries: Sequence[Entry], index: AudioIndex, earlier: Mapping[Path, set[str]]) -> list[Entry]:
    """Take parts and speakers from folders, where nothing else gave them.

    `earlier` has each recording's speakers in the last import, whose choice of folders stands.
    """
    folders = [index.folders_of(entry.audio.parent) for entry in entries]
    depths = _part_depths(entries, folders)
    names = [[name for depth, name in enumerate(path) if depth != depths.get(path)] for path in folders]
    kept_levels = [
        next((level for level, name in enumerate(own) if plain(name) in earlier.get(entry.audio, ())), None)
        for entry, own in zip(entries, names, strict=True)
    ]
    # Recordings without times or text often lie in folders of their own, which must not rename anyone.
    surest = min((entry.status for entry in entries), key=get_args(Status).index, default="timed")
    deciding = [number for number, entry in enumerate(entries) if entry.status == surest]
    votes = Counter(level for number in deciding if (level := kept_levels[number]) is not None)
    usual_level = votes.most_common(1)[0][0] if votes else _speakers_level([names[number] for number in deciding])

    named = []
    for entry, path, own, level in zip(entries, folders, names, kept_levels, strict=True):
        down_to_level = own[: 1 + (usual_level if level is None else level)]
        speaker = down_to_level[-1] if down_to_level else ""
        part = part_named(path[depths[path]]) if path in depths else ""
        named.append(replace(entry, speaker=entry.speaker or speaker, part=entry.part or part))
    return named


def _part_depths(entries: Sequence[Entry], folders: Sequence[_Folders]) -> dict[_Folders, int]:
    """Folders with people's text are judged among themselves."""
    with_text = {path for path, entry in zip(folders, entries, strict=True) if entry.text}
    without_part = {path for path, entry in zip(folders, entries, strict=True) if not entry.part}
    others = {path: depth for path, depth in _depths_of_parts(set(), folders).items() if path not in with_text}
    return others | _depths_of_parts(without_part, with_text or folders)


def _speakers_level(names: Sequence[Sequence[str]]) -> int:
    """A folder around everything names nobody, and nor do folders of years or sessions."""
    levels = [{path[level] for path in names} for level in range(min(map(len, names), default=0))]
    people = [level for level, found in enumerate(levels) if not all(map(_BATCH.fullmatch, found))] or range(
        len(levels)
    )
    return next((level for level in people if len(levels[level]) > 1), people[-1] if people else 0)


def _depths_of_parts(without_part: set[_Folders], folders: Iterable[_Folders]) -> dict[_Folders, int]:
    """Which folder of each path names its part, for those that have one."""
    paths = sorted(set(folders))
    first = {path: depths[0] for path in paths if (depths := [n for n, name in enumerate(path) if part_named(name)])}
    parts = {path: part_named(path[depth]) for path, depth in first.items()}
    if "train" in parts.values():
        return first
    # With no folder for training, a capital marks a person, and a dev set needs a test set beside it.
    first = {path: depth for path, depth in first.items() if path[depth].islower() or path[depth].lower() == "test"}
    doubtful = [path for path in first if path in without_part and parts[path] == "dev"]
    if doubtful and len(first) < len(paths) and all(parts[path] != "test" for path in first):
        raise UserError(
            f"The folder {'/'.join(doubtful[0][: first[doubtful[0]] + 1])} may be a speaker's, or the dev set.",
            "If it is a speaker's, start its name with a capital. If not, put the others in a folder named train.",
        )
    return first
