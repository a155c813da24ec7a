"""Finding the transcribed speech in a folder: tables, annotation files, and text files beside recordings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex, is_audio, stem_of
from asrtk.corpus.elan import ElanFile
from asrtk.corpus.entries import PARTS, Entry, Findings, part_named
from asrtk.corpus.srt import read_srt
from asrtk.corpus.table import NoTranscriptTable, read_transcript_table
from asrtk.corpus.textgrid import read_textgrid
from asrtk.corpus.tiers import Tier, TierInDoubt, choose_tiers, in_doubt
from asrtk.errors import EncodingError, UserError
from asrtk.files import read_text

MAX_TRANSCRIPT_BYTES = 1_000_000
_TABLES = (".csv", ".tsv")
_TRANSCRIPTS = (".eaf", ".textgrid", ".srt", ".txt", ".lab")  # of two for one recording, the earlier is taken
_NOTES = re.compile(r"read[ _-]?me|licen[cs]e|copying", re.IGNORECASE)
_TIMED_LABEL = re.compile(r"^[ \t]*[\d.]+[ \t]+[\d.]+[ \t]+\S", re.MULTILINE)


def find_entries(source: Path, tiers: Sequence[str]) -> tuple[Findings, AudioIndex]:
    """`source` is a folder, a table or an annotation file."""
    findings, index = Findings(), AudioIndex(source if source.is_dir() else source.parent)
    if source.is_dir():
        tables = _tables_among(index.files)
        for table in tables:
            try:
                read_transcript_table(table, index, findings)
            except NoTranscriptTable as error:
                findings.skip("tables without transcripts", str(error))
        _read_transcripts([path for path in index.files if path not in tables], index, tiers, findings)
        _list_untranscribed(index, findings)
    elif source.suffix.lower() in _TRANSCRIPTS[:3]:
        _read_transcripts([source], index, tiers, findings)
    elif is_audio(source):
        index = AudioIndex(source.parent, is_deep=False)
        _read_transcripts([path for path in index.files if stem_of(path) == stem_of(source)], index, tiers, findings)
    else:
        read_transcript_table(source, index, findings)
    findings.entries = with_folder_names(findings.entries, index)
    return findings, index


def has_transcripts(files: list[Path]) -> bool:
    """Whether any of these may hold some."""
    return any(path.suffix.lower() in _TABLES + _TRANSCRIPTS and not _NOTES.search(path.name) for path in files)


def _tables_among(files: list[Path]) -> list[Path]:
    """Common Voice's other tables hold rejected clips, or repeat these. Tables that name a part come first."""
    tables = [path for path in files if path.suffix.lower() in _TABLES or path.name.lower() == "metadata.txt"]
    for folder in {path.parent for path in tables if (path.parent / "clips").is_dir()}:
        parts = [path for path in tables if path.parent == folder and path.stem in PARTS]
        has_train = any(path.stem == "train" and len(path.read_bytes().splitlines()) > 1 for path in parts)
        if wanted := parts + ([] if has_train else [path for path in tables if path == folder / "validated.tsv"]):
            tables = [path for path in tables if path.parent != folder or path in wanted]
    order = {"test": 0, "dev": 1, "train": 2, "": 3}
    return sorted(tables, key=lambda path: order[part_named(path.stem, loosely=True)])


def _read_transcripts(files: list[Path], index: AudioIndex, patterns: Sequence[str], findings: Findings) -> None:
    taken = {entry.audio: entry.origin for entry in findings.entries}
    unmatched: list[tuple[Path, list[Tier]]] = []
    matched = False
    for path in (path for suffix in _TRANSCRIPTS for path in files if path.suffix.lower() == suffix):
        try:
            audio, offset, tiers = _open(path, index)
            if audio is None:
                if not _NOTES.search(path.name):
                    findings.skip("transcripts without audio", f"{path}: there is no recording of that name.")
                continue
            if audio in taken:
                findings.skip("second transcripts", f"{path}: {taken[audio]} is used for {audio.name}.")
                continue
            if tiers is None:
                entries = [Entry(audio, _plain_text(path), str(path))]
            elif chosen := choose_tiers(tiers, [] if path.suffix.lower() == ".srt" else patterns, path):
                entries, matched = _timed_entries(path, audio, offset, chosen), matched or path.suffix.lower() != ".srt"
            else:
                unmatched.append((path, tiers))
                findings.skip("annotation files without text", f"{path}: no tier is chosen, or all are blank.")
                continue
        except (EncodingError, TierInDoubt):
            raise
        except UserError as error:
            findings.skip("unreadable transcripts", str(error))
            continue
        for entry in entries:
            findings.add(entry)
        if any(entry.text for entry in entries):
            taken[audio] = str(path)
    if patterns and unmatched and not matched:
        raise in_doubt(
            f"No file has a tier {' or '.join(map(repr, patterns))}. {unmatched[0][0]} has:", unmatched[0][1]
        )


def _open(path: Path, index: AudioIndex) -> tuple[Path | None, float, list[Tier] | None]:
    """The recording, the seconds to add to annotations' times, and the tiers, if the file has times."""
    if (suffix := path.suffix.lower()) == ".eaf":
        file = ElanFile(path)
        return *file.media(index), file.tiers
    audio, read = index.beside(path), {".textgrid": read_textgrid, ".srt": read_srt}.get(suffix)
    return audio, 0.0, read(path) if audio and read else None


def _timed_entries(path: Path, audio: Path, offset: float, tiers: list[Tier]) -> list[Entry]:
    return [
        Entry(
            audio,
            text,
            f"{path}, tier {tier.name!r} at {start:g} s",
            tier.speaker or (f"{path.stem} {tier.name}" if len(tiers) > 1 else ""),
            start=max(0.0, start + offset),
            end=end + offset,
        )
        for tier in tiers
        for start, end, text in tier.annotations
    ]


def _plain_text(path: Path) -> str:
    text = read_text(path, MAX_TRANSCRIPT_BYTES)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and len(_TIMED_LABEL.findall(text)) == len(lines):
        raise UserError(f"{path} holds timed labels, not a transcript.", "Give the words alone, or a TextGrid.")
    return " ".join(text.split())


def _list_untranscribed(index: AudioIndex, findings: Findings) -> None:
    used = {entry.audio for entry in findings.entries}
    for path in index.files:
        if is_audio(path) and path not in used:
            findings.skip("recordings without a transcript", f"{path}: no usable transcript names it.")


def with_folder_names(entries: list[Entry], index: AudioIndex) -> list[Entry]:
    """Take parts and speakers from folders, where nothing else gave them. A folder around everything names nobody."""
    folders = [index.folders_of(entry.audio.parent) for entry in entries]
    names = [[name for name in path if not part_named(name)] for path in folders]
    depth = 0
    while names and all(len(path) > depth + 1 and path[depth] == names[0][depth] for path in names):
        depth += 1
    return [
        replace(
            entry,
            speaker=entry.speaker or "".join(own[depth : depth + 1]),
            part=entry.part or next(filter(None, map(part_named, path)), ""),
        )
        for entry, path, own in zip(entries, folders, names, strict=True)
    ]
