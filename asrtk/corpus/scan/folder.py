"""Finding the transcribed speech in a folder: tables, annotation files, and text files beside recordings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asrtk.audio.kinds import is_audio
from asrtk.corpus.audio_index import AudioIndex, original_stem, stem_of
from asrtk.corpus.formats.documents import (
    SUFFIXES,
    Document,
    is_annotation_file,
    is_notes,
    names_its_media,
    open_document,
)
from asrtk.corpus.formats.tiers import Tier, TierInDoubt, in_doubt
from asrtk.corpus.formats.turns import transcript_tiers, turns_on, typed_text
from asrtk.corpus.scan.common_voice import clip_folders, is_validated_list, settle_validated, wanted_tables
from asrtk.corpus.scan.entries import Entry, ScanResult, part_named
from asrtk.corpus.scan.folder_names import table_parts
from asrtk.corpus.scan.transcript_table import NoTranscriptTable, read_transcript_table
from asrtk.corpus.scan.unsupported import list_unsupported
from asrtk.corpus.tables.rows import is_table
from asrtk.errors import EncodingError, UserError
from asrtk.text.speaker_prefix import without_prefixes


def find_entries(source: Path, tiers: Sequence[str], channels: Mapping[str, int]) -> tuple[ScanResult, AudioIndex]:
    """`source` is a folder, a table, an annotation file or a recording. `channels` are by tier or speaker."""
    scan = ScanResult()
    index = AudioIndex(source if source.is_dir() else source.parent)
    if source.is_dir():
        for table, part in (tables := table_parts(tables_among(index.files))).items():
            try:
                read_transcript_table(table, index, scan, part, tiers)
            except NoTranscriptTable as error:
                scan.skip("tables without transcripts", str(error))
        for table in filter(is_validated_list, tables):
            settle_validated(table, scan)
        _read_documents(
            [f for f in index.files if f not in tables and f not in scan.read_for_tables],
            index,
            tiers,
            channels,
            scan,
        )
        _list_untranscribed(index, scan)
    elif is_annotation_file(source):
        _read_documents([source], index, tiers, channels, scan)
    elif is_audio(source):
        index = AudioIndex(source.parent, is_deep=False)
        _read_documents(
            [path for path in index.files if stem_of(path) == stem_of(source)], index, tiers, channels, scan
        )
    else:
        read_transcript_table(source, index, scan, chosen_text=tiers)
    return scan, index


def has_transcripts(files: list[Path]) -> bool:
    """Whether any of these may hold some."""
    return any((path.suffix.lower() in SUFFIXES or is_table(path)) and not is_notes(path) for path in files)


def tables_among(files: list[Path]) -> list[Path]:
    """Those that name a part come first."""
    order = {"test": 0, "dev": 1, "train": 2, "": 3}
    return sorted(
        wanted_tables([*filter(is_table, files)]), key=lambda path: order[part_named(path.stem, loosely=True)]
    )


def list_unsupported_files(index: AudioIndex, without_text: Sequence[Path], scan: ScanResult) -> None:
    others = (path for path in index.files if not (path.suffix.lower() in SUFFIXES or is_table(path) or is_audio(path)))
    list_unsupported(others, {*map(stem_of, without_text)}, scan)


def _read_documents(
    files: list[Path], index: AudioIndex, patterns: Sequence[str], channels: Mapping[str, int], scan: ScanResult
) -> None:
    unmatched: list[Document] = []
    matched = False
    originals_first = sorted(files, key=lambda path: original_stem(path) != path.stem)
    for path in (path for suffix in SUFFIXES for path in originals_first if path.suffix.lower() == suffix):
        try:
            document = open_document(path) if names_its_media(path) or index.beside(path) else Document(path)
            audio, offset = document.media(index)
            if audio is None:
                if not is_notes(path):
                    scan.skip("transcripts without audio", f"{path}: there is no recording of that name.")
                continue
            if document.tiers is None:
                entries = [_typed_entry(document, audio)]
            elif chosen := transcript_tiers(document, patterns):
                entries = [*_timed_entries(document, audio, offset, chosen, patterns, channels)]
                matched = matched or any(tier.matches(pattern) for tier in chosen for pattern in patterns)
            else:
                unmatched += [] if document.is_one_text else [document]
                scan.skip("annotation files without text", f"{path}: no tier is chosen, or all are blank.")
                continue
        except TierInDoubt:
            raise
        except UserError as error:
            if isinstance(error, EncodingError) and not _may_be_a_note(path, index, scan):
                raise
            scan.skip("unreadable transcripts", str(error))
            continue
        for entry in entries:
            scan.add(entry)
    if patterns and unmatched and not matched:
        cause = f"No file has a tier {' or '.join(map(repr, patterns))}. {unmatched[0].path} has:"
        raise in_doubt(cause, unmatched[0].tiers or [])


def _may_be_a_note(path: Path, index: AudioIndex, scan: ScanResult) -> bool:
    """Plain text may be, beside a recording that has its transcript."""
    audio = index.beside(path)
    return not is_annotation_file(path) and any(entry.audio == audio for entry in scan.having("timed"))


def _timed_entries(
    document: Document,
    audio: Path,
    offset: float,
    chosen: list[Tier],
    patterns: Sequence[str],
    channels: Mapping[str, int],
) -> Iterator[Entry]:
    for label, tier, speaker, provenance in turns_on(document, chosen, patterns, offset):
        origin = f"{document.path}, tier {tier.name!r} at {label.start - offset:g} s"
        channel = next((number for name, number in channels.items() if name == speaker or tier.matches(name)), 0)
        yield Entry(
            audio,
            label.text,
            origin,
            speaker,
            start=max(0.0, label.start),
            end=label.end,
            file=document.path,
            channel=channel,
            provenance=provenance,
        )


def _typed_entry(document: Document, audio: Path) -> Entry:
    typed, provenance, *_ = typed_text(document)
    lines = typed.split("\n")
    if document.is_one_text or provenance != "typed":  # then its prefixes are sure to be names
        lines = [line for _, line in without_prefixes(lines)]
    text = " ".join(" ".join(lines).split())
    return Entry(audio, text, str(document.path), file=document.path, typed=typed, provenance=provenance)


def _list_untranscribed(index: AudioIndex, scan: ScanResult) -> None:
    used = {entry.audio for entry in scan.entries} | scan.held_back
    names = {(index.folders_of(path.parent), stem_of(path)) for path in used}
    rejected = clip_folders(index.files)
    without_text = [path for path in index.files if path not in used and is_audio(path)]
    list_unsupported_files(index, without_text, scan)
    for path in without_text:
        scan.skip("recordings without a transcript", f"{path}: no usable transcript names it.")
        if (name := (index.folders_of(path.parent), stem_of(path))) not in names and path.parent not in rejected:
            scan.entries.append(Entry.untranscribed(path))
            names.add(name)  # another format of a recording is no new speech
