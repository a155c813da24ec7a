"""A file that holds one recording's transcript, in whichever format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.chat import read_chat
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.labels import parse_labels, without_stamps
from asrtk.corpus.formats.subtitles import are_subtitles, parse_subtitles, read_subtitles
from asrtk.corpus.formats.textgrid import read_textgrid
from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier
from asrtk.corpus.formats.word import read_document
from asrtk.corpus.tables.columns import is_catalogue_entry
from asrtk.errors import UserError
from asrtk.files import read_text

ANNOTATION_SUFFIXES = (".eaf", ".textgrid", ".srt", ".vtt", ".cha")
TYPED_SUFFIXES = (".txt", ".lab", ".docx")
SUFFIXES = ANNOTATION_SUFFIXES + TYPED_SUFFIXES  # of two files that say the same, the earlier is taken
MAX_TYPED_BYTES = 1_000_000  # about twenty hours of speech
_NOTES = re.compile(r"(?<![^\W\d_])(read[ _-]?me|licen[cs]es?|copying)(?![^\W\d_])", re.IGNORECASE)
_MARKUP = {
    "RTF": re.compile(r"\s*\{\\rtf"),
    "HTML": re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html[\s>])", re.IGNORECASE),
    "XML": re.compile(r"\s*<(\?xml|!DOCTYPE|lift\s|document[\s>]|TEXT\s)"),
    "Toolbox": re.compile(r"\s*\\(_sh|id|lx|ref|tx)\s"),
}


class Document(NamedTuple):
    path: Path
    tiers: list[Tier] | None = None  # if it has times
    typed: str = ""  # otherwise
    is_one_text: bool = False  # whether all of its tiers are the transcript, by different speakers
    is_subtitles: bool = False
    time_origin: float = 0.0  # seconds to add to its times, where the recording is not at hand
    find_media: Callable[[AudioIndex], tuple[Path | None, float]] | None = None

    def media(self, index: AudioIndex) -> tuple[Path | None, float]:
        """The recording, and the seconds to add to the annotations' times."""
        return self.find_media(index) if self.find_media else (index.beside(self.path), 0.0)


def is_annotation_file(path: Path) -> bool:
    return path.suffix.lower() in ANNOTATION_SUFFIXES


def is_notes(path: Path) -> bool:
    return _NOTES.search(path.name) is not None


def markup_of(text: str) -> str:
    """The name of its format, if it starts as something other than plain text does."""
    return next((name for name, start in _MARKUP.items() if start.match(text)), "")


def names_its_media(path: Path) -> bool:
    return path.suffix.lower() in (".eaf", ".cha")


def open_document(path: Path) -> Document:
    suffix = path.suffix.lower()
    if suffix == ".eaf":
        file = ElanFile(path)
        return Document(path, file.tiers, time_origin=file.time_origin, find_media=file.media)
    if suffix == ".textgrid":
        return Document(path, read_textgrid(path))
    if suffix in (".srt", ".vtt"):
        return Document(path, read_subtitles(path), is_one_text=True, is_subtitles=True)
    if suffix == ".cha":
        return _open_chat(path)
    text = read_document(path) if suffix == ".docx" else read_text(path, MAX_ANNOTATION_BYTES)
    if markup := markup_of(text):
        way = (
            "Import it into ELAN, and save that." if markup in ("XML", "Toolbox") else "Save it as plain text or .docx."
        )
        raise UserError(f"{path} is in the format {markup}, and is not plain text.", way)
    if are_subtitles(text):
        return Document(path, parse_subtitles(text, path), is_one_text=True, is_subtitles=True)
    if tiers := parse_labels(text, path):
        return Document(path, tiers, is_one_text=len(tiers) == 1)
    if len(text.encode()) > MAX_TYPED_BYTES:
        raise UserError(
            f"{path} is larger than the limit of {MAX_TYPED_BYTES:,} bytes.", "Check that it is the right file."
        )
    if is_catalogue_entry(text):
        raise UserError(f"{path} describes a recording, and is no transcript.")
    return Document(path, typed=without_stamps(text))


def _open_chat(path: Path) -> Document:
    tiers, typed, media = read_chat(path)
    has_times = any(annotation.end for tier in tiers for annotation in tier.annotations)

    def find_media(index: AudioIndex) -> tuple[Path | None, float]:
        return (index.named(media, path.parent) if media else None) or index.beside(path), 0.0

    return Document(path, tiers if has_times else None, typed, is_one_text=True, find_media=find_media)
