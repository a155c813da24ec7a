"""Which files are recordings."""

import os
from functools import lru_cache
from pathlib import Path

from asrtk.audio.read import audio_blocks
from asrtk.errors import AudioError

# Where one recording is there in several formats, the earlier is taken.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".sph", ".au", ".caf", ".ogg", ".oga", ".opus", ".mp3"),
    *(".m4a", ".aac", ".wma", ".amr", ".3gp", ".webm", ".mp4", ".mov", ".mkv", ".avi"),
    *(".m4v", ".mpg", ".mpeg", ".mts", ".wmv"),
)
_OTHER_SUFFIXES = {".txt", ".lab", ".eaf", ".pfsx", ".textgrid", ".srt", ".vtt", ".csv", ".tsv", ".json", ".ark"}


def has_audio_suffix(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES


def is_audio(path: Path) -> bool:
    """A file with a usual suffix, so that a damaged one is named, or any other that decodes."""
    if has_audio_suffix(path) or path.suffix.lower() in _OTHER_SUFFIXES or not os.path.isfile(path):
        return has_audio_suffix(path)
    return _decodes(path, path.stat().st_mtime_ns)


def format_rank(path: Path) -> int:
    return AUDIO_SUFFIXES.index(path.suffix.lower()) if has_audio_suffix(path) else len(AUDIO_SUFFIXES)


@lru_cache(maxsize=1_000_000)
def _decodes(path: Path, _modified: int) -> bool:
    try:
        next(audio_blocks(path, 8000, channel=1))
    except AudioError:
        return False
    return True
