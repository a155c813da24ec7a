"""Which recordings of an archive still need a draft."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from asrtk.audio.kinds import format_rank, is_audio
from asrtk.corpus.audio_index import AudioIndex, stem_of
from asrtk.corpus.formats.documents import SUFFIXES, is_annotation_file, names_its_media, open_document
from asrtk.corpus.formats.tiers import HITS, OWN_KINDS, Tier
from asrtk.corpus.scan.entries import ScanResult
from asrtk.corpus.scan.folder import tables_among
from asrtk.corpus.scan.transcript_table import read_transcript_table
from asrtk.errors import EncodingError, UserError
from asrtk.inference.destination import draft_name
from asrtk.inference.transcript_tier import holds_ids

log = logging.getLogger(__name__)
FINISHED_SUFFIXES = (".eaf", ".textgrid")  # of the files that can be finished


def still_to_draft(place: Path, suffix: str, tiers: Sequence[str]) -> list[Path]:
    """Return the recordings of a folder, or that one, with no transcript and no draft, which would have this suffix.

    An annotation file that has no text yet stands for its recording, so that its segments are kept.
    """
    index = AudioIndex(place) if place.is_dir() else AudioIndex(place.parent, is_deep=False)
    recordings: dict[tuple[Path, str], Path] = {}  # another format of a recording needs no draft of its own
    for path in sorted(filter(is_audio, index.files), key=format_rank) if place.is_dir() else [place]:
        recordings.setdefault(_key(path), path)
    done = {key for key, path in recordings.items() if path.with_name(draft_name(path.stem) + suffix).exists()}
    done = set() if suffix.lower() in FINISHED_SUFFIXES else done
    done |= {*map(_key, _listed_in_tables(index, tiers))}
    blank = {}
    for path, audio, has_text in _documents(index):
        if has_text:
            done.add(_key(audio))
        elif path.suffix.lower() in FINISHED_SUFFIXES:
            blank[_key(audio)] = path
    wanted = [blank.get(key, path) for key, path in sorted(recordings.items()) if key not in done]
    log.info("%s: %d of %d recordings have no transcript or draft yet.", place, len(wanted), len(recordings))
    return wanted


def _key(audio: Path) -> tuple[Path, str]:
    return audio.parent.resolve(), stem_of(audio)


def _listed_in_tables(index: AudioIndex, tiers: Sequence[str]) -> list[Path]:
    scan = ScanResult()
    for table in tables_among(index.files):
        with suppress(UserError):  # most tables in an archive are catalogues
            read_transcript_table(table, index, scan, chosen_text=tiers)
    return [entry.audio for entry in scan.entries]


def _documents(index: AudioIndex) -> Iterator[tuple[Path, Path, bool]]:
    """Yield each that has a recording, with that, and whether it has text. One that cannot be read may have."""
    for path in index.files:
        if path.suffix.lower() not in SUFFIXES or not (names_its_media(path) or index.beside(path)):
            continue
        try:
            document = open_document(path)
            audio = document.media(index)[0]
            texts = any(tier.has_text() and not holds_ids(tier) for tier in document.tiers or ())
            if {tier.kind for tier in document.tiers or ()} == {HITS}:
                continue
            has_text = texts or bool(document.typed.strip()) or _is_draft(document.tiers or ())
        except UserError as error:
            audio = index.beside(path)
            has_text = is_annotation_file(path) or isinstance(error, EncodingError)
            if audio and has_text:
                log.warning("%s is passed over. %s", audio, error.cause)
        if audio:
            yield path, audio, has_text


def _is_draft(tiers: Sequence[Tier]) -> bool:
    """The draft of a recording without speech has our tiers, and no text."""
    return any(tier.kind in OWN_KINDS for tier in tiers)
