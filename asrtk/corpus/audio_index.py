"""The files of a corpus folder, and finding the recording that a table or an annotation means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from asrtk.audio.read import AUDIO_SUFFIXES

# Folders that sort files by kind, and so name no speaker.
GENERIC_FOLDERS = {
    *("audio", "clips", "data", "flac", "media", "mp3", "recordings", "sound", "sounds", "wav", "wave", "wavs"),
    *("annotations", "eaf", "elan", "lab", "labels", "srt", "text", "texts", "textgrid", "textgrids", "txt"),
    *("transcriptions", "transcripts"),
}
_ADDED_TO_STEM = re.compile(r"(?<=.)(\.asrtk(-\d+)?|\.checked)+$", re.IGNORECASE)
_OUR_MARKS = ({".asrtk-import.json"}, {"run.sh", "path.sh", "cmd.sh"})


def walk(folder: Path) -> Iterator[Path]:
    """Every file in order, through links. Hidden files, and asrtk's own imports and recipes, are passed over."""
    seen = set()

    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        is_ours = Path(parent) != folder and any(marks <= set(names) for marks in _OUR_MARKS)
        if is_ours or (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name != "__MACOSX")
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$")))


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES


def stem_of(path: Path) -> str:
    """What a.wav, A.TXT, a.wav.txt, a.asrtk.eaf and a.checked.srt share."""
    name = path.stem if is_audio(path) else original_stem(path)
    stem = Path(name) if name else path
    return _folded(stem.stem if is_audio(stem) else name)


def original_stem(transcript: Path) -> str:
    """Without what marks a draft's name, or a checked file's."""
    return _ADDED_TO_STEM.sub("", transcript.stem)


class AudioIndex:
    def __init__(self, root: Path, is_deep: bool = True) -> None:
        """The folder is read only once a plain path has failed. Unless `is_deep`, its subfolders are not."""
        self.root, self._is_deep = root, is_deep

    @cached_property
    def files(self) -> list[Path]:
        return [*walk(self.root)] if self._is_deep else sorted(self.root.glob("[!.]*"))

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found = defaultdict(list)
        for path in sorted(filter(is_audio, self.files), key=lambda path: AUDIO_SUFFIXES.index(path.suffix.lower())):
            found[stem_of(path)].append(path)
        return found

    @cached_property
    def _by_place(self) -> dict[tuple[str, tuple[str, ...]], list[Path]]:
        found = defaultdict(list)
        for stem, paths in self._by_stem.items():
            for path in paths:
                found[stem, self.folders_of(path.parent)].append(path)
        return found

    def folders_of(self, folder: Path) -> tuple[str, ...]:
        """The names from the root down to a folder, but for those such as wavs."""
        parts = folder.relative_to(self.root).parts if folder.is_relative_to(self.root) else folder.parts[-1:]
        return tuple(part for part in parts if part.lower() not in GENERIC_FOLDERS)

    def at(self, name: str, folder: Path) -> Path | None:
        """The file at a path, as seen from `folder` or its clips/ or wavs/."""
        for place in (folder / sub / n for n in (name, name.replace("\\", "/")) for sub in ("", "clips", "wavs")):
            if name and os.path.isfile(place):
                return Path(os.path.normpath(place)) if os.path.isfile(os.path.normpath(place)) else place
        return None

    def named(self, name: str, folder: Path) -> Path | None:
        """The recording with a path's base name, with any suffix: the one that lies there, or the only one."""
        path = Path(name.replace("\\", "/"))
        stem = stem_of(path) if is_audio(path) else _folded(path.name)
        for place in (folder / path.parent, folder):
            if near := self._by_place.get((stem, self.folders_of(place))):
                return min(near, key=lambda found: (found.parent != place, _folded(found.name) != _folded(path.name)))
        anywhere = self._by_stem.get(stem, [])
        # A path that names another speaker's folder does not mean this one's file.
        is_only = len({found.parent for found in anywhere}) == 1
        return anywhere[0] if is_only and not self._is_here(folder / path.parent, folder) else None

    def _is_here(self, place: Path, folder: Path) -> bool:
        return place != folder and os.path.isdir(place)

    def beside(self, transcript: Path) -> Path | None:
        """The recording with a transcript's stem, in its folder or in a sibling such as wavs/ to txt/."""
        near = self._by_place.get((stem_of(transcript), self.folders_of(transcript.parent)), [])
        return min(
            near, key=lambda found: (found.parent != transcript.parent, found.stem != transcript.stem), default=None
        )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
