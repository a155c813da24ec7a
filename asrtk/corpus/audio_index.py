"""The files of a corpus folder, and finding the recording that a table or an annotation means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from asrtk.audio.kinds import format_rank, has_audio_suffix, is_audio

# Folders that sort files by kind, and so name no speaker.
GENERIC_FOLDERS = {
    *("audio", "clips", "data", "flac", "media", "mp3", "recordings", "sound", "sounds", "wav", "wave", "wavs"),
    *(
        "annotations",
        "eaf",
        "elan",
        "lab",
        "labels",
        "srt",
        "subtitles",
        "vtt",
        "text",
        "texts",
        "textgrid",
        "textgrids",
        "txt",
    ),
    *("transcriptions", "transcripts"),
}
_ADDED_TO_STEM = re.compile(r"(?<=.)(\.asrtk(-\d+)?|\.checked|\.annotations)+$", re.IGNORECASE)  # the last is SayMore's
_ABSOLUTE = re.compile(r"[/\\~]|[A-Za-z]:")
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


def stem_of(path: Path) -> str:
    """What a.wav, A.TXT, a.wav.txt, a.asrtk.eaf and a.checked.srt share."""
    name = path.stem if is_audio(path) else original_stem(path)
    stem = Path(name) if name else path
    return _folded(stem.stem if has_audio_suffix(stem) else name)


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
        for path in sorted(filter(is_audio, self.files), key=format_rank):
            found[stem_of(path)].append(path)
        return found

    @cached_property
    def _by_place(self) -> dict[tuple[str, tuple[str, ...]], list[Path]]:
        found = defaultdict(list)
        for stem, paths in self._by_stem.items():
            for path in paths:
                found[stem, self.folders_of(path.parent)].append(path)
        return found

    @cached_property
    def _by_last_folder(self) -> dict[tuple[str, str], list[Path]]:
        found = defaultdict(list)
        for stem, paths in self._by_stem.items():
            for path in paths:
                found[stem, "".join(_telling(path.parent.parts)[-1:])].append(path)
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
        """The one recording that a path with another suffix, or from another machine, can mean."""
        path = Path(name.replace("\\", "/"))
        stem = _folded(path.stem if has_audio_suffix(path) else path.name)
        place = Path(os.path.normpath(folder / path.parent))
        if place.is_relative_to(self.root) and (near := self._by_place.get((stem, self.folders_of(place)))):
            return min(near, key=lambda found: (found.parent != place, _folded(found.name) != _folded(path.name)))
        wanted = _telling([part for part in path.parent.parts if part not in ("..", path.anchor)])
        fitting = self._by_last_folder.get((stem, wanted[-1]), []) if wanted else []
        if not fitting and (not wanted or _ABSOLUTE.match(name)):
            fitting = self._by_place.get((stem, self.folders_of(folder)), [])
        if not fitting and not wanted:
            fitting = [found for found in self._by_stem.get(stem, []) if self._may_serve(found, folder)]
        return fitting[0] if len({found.parent for found in fitting}) == 1 else None

    def _may_serve(self, recording: Path, folder: Path) -> bool:
        """A bare name reaches into subfolders, and from a folder without recordings to one of recordings alone."""
        with_audio, with_others = self._kinds_of_folder
        return recording.is_relative_to(folder) or (folder not in with_audio and recording.parent not in with_others)

    @cached_property
    def _kinds_of_folder(self) -> tuple[set[Path], set[Path]]:
        recordings = {path for paths in self._by_stem.values() for path in paths}
        others = (path for path in self.files if path not in recordings and stem_of(path) in self._by_stem)
        return {path.parent for path in recordings}, {path.parent for path in others}

    def beside(self, transcript: Path) -> Path | None:
        """The recording with a transcript's stem, in its folder or in a sibling such as wavs/ to txt/."""
        near = self._by_place.get((stem_of(transcript), self.folders_of(transcript.parent)), [])
        return min(
            near, key=lambda found: (found.parent != transcript.parent, found.stem != transcript.stem), default=None
        )


def _telling(folders: Sequence[str]) -> list[str]:
    return [_folded(name) for name in folders if name.lower() not in GENERIC_FOLDERS]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
