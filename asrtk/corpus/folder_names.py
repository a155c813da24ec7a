"""What the names of folders and tables say of speakers and of the split. Val and Dev are people's names too."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.entries import Entry, part_named
from asrtk.errors import UserError

_Folders = tuple[str, ...]


def table_parts(tables: Sequence[Path]) -> dict[Path, str]:
    """A name such as val_interview.csv gives a part only if another table is named for training."""
    parts = {path: part_named(path.stem, loosely=True) for path in tables}
    has_train = "train" in parts.values()
    return {path: part if has_train or path.stem in ("dev", "test") else "" for path, part in parts.items()}


def with_folder_names(entries: Sequence[Entry], index: AudioIndex) -> list[Entry]:
    """Take parts and speakers from folders, where nothing else gave them. A folder around everything names nobody."""
    folders = [index.folders_of(entry.audio.parent) for entry in entries]
    depths = _depths_of_parts({path for path, entry in zip(folders, entries, strict=True) if not entry.part}, folders)
    names = [[name for depth, name in enumerate(path) if depth != depths.get(path)] for path in folders]
    shared = 0
    while names and all(len(path) > shared + 1 and path[shared] == names[0][shared] for path in names):
        shared += 1
    return [
        replace(
            entry,
            speaker=entry.speaker or "".join(own[shared : shared + 1]),
            part=entry.part or (part_named(path[depths[path]]) if path in depths else ""),
        )
        for entry, path, own in zip(entries, folders, names, strict=True)
    ]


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
