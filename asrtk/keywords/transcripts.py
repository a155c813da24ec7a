"""The recordings under some paths, each with whatever people have transcribed of it."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk.alignment.long_text import align_lines, with_rough_words
from asrtk.alignment.typed import typed_lines
from asrtk.audio.kinds import format_rank, is_audio
from asrtk.corpus.audio_index import stem_of
from asrtk.corpus.formats.documents import is_annotation_file
from asrtk.corpus.scan.entries import Entry
from asrtk.corpus.scan.folder import find_entries
from asrtk.corpus.tables.rows import is_table
from asrtk.errors import UserError
from asrtk.keywords.recording import IndexedRecording, PersonsText
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Tokenizer

log = logging.getLogger(__name__)
_CLIP_SECONDS = 30.0  # a longer recording's untimed text may cover only a part of it
_UNSEARCHED = ("unreadable transcripts", "annotation files without text", "annotations with impossible times")


def find_recordings(place: Path, tiers: Sequence[str]) -> dict[Path, list[Entry]]:
    """`place` is a folder, a recording, an annotation file or a table. A recording in two formats counts once."""
    if not place.exists():
        raise UserError(f"{place} does not exist.", "Check the path.")
    if not (place.is_dir() or is_audio(place) or is_annotation_file(place) or is_table(place)):
        raise UserError(f"{place} is no recording.", "Check the path.")
    scan, index = find_entries(place, tiers, {})
    for kind in (kind for kind in _UNSEARCHED if kind in scan.kinds):
        log.warning("%d %s are not searched, such as %s", scan.kinds[kind], kind, scan.examples[kind])
    own = [*filter(is_audio, index.files)] if place.is_dir() else [place] if is_audio(place) else []
    chosen: dict[tuple[Path, str], Path] = {}
    for path in [*sorted(own, key=format_rank), *(entry.audio for entry in scan.entries)]:
        chosen.setdefault((path.parent.resolve(), stem_of(path)), path.resolve())
    if not chosen:
        raise UserError(f"There are no recordings in {place}.", "Check the path.")
    entries = defaultdict(list)
    for entry in scan.having("timed", "untimed"):
        entries[chosen[entry.audio.parent.resolve(), stem_of(entry.audio)]].append(entry)
    return {path: entries[path] for path in sorted(chosen.values())}


def with_transcript(recording: IndexedRecording, entries: Sequence[Entry], tokenizer: Tokenizer) -> IndexedRecording:
    """Where two files transcribe the same speech, the first is taken."""
    by_file = defaultdict(list)
    for entry in entries:
        by_file[entry.file].append(entry)
    transcript = PersonsText()
    segments: list[TimedLabel] = []
    for own in by_file.values():
        found = [segment for entry in own for segment in _segments(entry, recording, tokenizer)]
        segments += [one for one in found if not transcript.covers(np.array([(one.start + one.end) / 2]))[0]]
        transcript = PersonsText.of(segments, recording.normalizer)
    return replace(recording, transcript=transcript)


def _segments(entry: Entry, recording: IndexedRecording, tokenizer: Tokenizer) -> Iterator[TimedLabel]:
    """Yield the entry's text, with its words at the times of the draft's."""
    draft = recording.heard.draft
    if entry.is_whole and recording.seconds > _CLIP_SECONDS:
        yield from align_lines(
            typed_lines(entry.typed or entry.text), draft.labels(), recording.seconds, tokenizer
        ).phrases
    elif entry.start < recording.seconds:
        segment = TimedLabel(entry.start, min(entry.end, recording.seconds), entry.text, speaker=entry.speaker)
        first, end = draft.words_during(np.array([[segment.start, segment.end]]))[0]
        yield with_rough_words(segment, draft.labels(first, end), tokenizer)
