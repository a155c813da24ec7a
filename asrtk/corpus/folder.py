"""Finding the transcribed speech in a folder: tables, annotation files, and text files beside recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.annotated import said_on, transcript_tiers
from asrtk.corpus.audio_index import AudioIndex, is_audio, original_stem, stem_of
from asrtk.corpus.drafts import is_declared_checked, is_printed_draft
from asrtk.corpus.elan import ElanFile
from asrtk.corpus.entries import PARTS, Entry, Findings, part_named
from asrtk.corpus.folder_names import table_parts
from asrtk.corpus.srt import read_srt
from asrtk.corpus.table import NoTranscriptTable, read_transcript_table
from asrtk.corpus.textgrid import read_textgrid
from asrtk.corpus.tiers import Tier, TierInDoubt, in_doubt
from asrtk.errors import EncodingError, UserError
from asrtk.files import read_text

MAX_TRANSCRIPT_BYTES = 1_000_000
_TABLES = (".csv", ".tsv")
_TRANSCRIPTS = (".eaf", ".textgrid", ".srt", ".txt", ".lab")  # of two that say the same, the earlier is taken
_NOTES = re.compile(r"read[ _-]?me|licen[cs]e|copying", re.IGNORECASE)
_TIMED_LABEL = re.compile(r"^[ \t]*[\d.]+[ \t]+[\d.]+[ \t]+\S", re.MULTILINE)


def find_entries(source: Path, tiers: Sequence[str]) -> tuple[Findings, AudioIndex]:
    """`source` is a folder, a table or an annotation file."""
    findings, index = Findings(), AudioIndex(source if source.is_dir() else source.parent)
    if source.is_dir():
        tables = tables_among(index.files)
        for table, part in table_parts(tables).items():
            try:
                read_transcript_table(table, index, findings, part)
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
    return findings, index


def is_plain_transcript(path: Path) -> bool:
    return path.suffix.lower() in _TRANSCRIPTS[3:] and not _NOTES.search(path.name)


def has_transcripts(files: list[Path]) -> bool:
    """Whether any of these may hold some."""
    return any(path.suffix.lower() in _TABLES + _TRANSCRIPTS and not _NOTES.search(path.name) for path in files)


def tables_among(files: list[Path]) -> list[Path]:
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
    unmatched: list[tuple[Path, list[Tier]]] = []
    matched = False
    originals_first = sorted(files, key=lambda path: original_stem(path) != path.stem)
    for path in (path for suffix in _TRANSCRIPTS for path in originals_first if path.suffix.lower() == suffix):
        try:
            audio, offset, tiers = _open(path, index)
            if audio is None:
                if not _NOTES.search(path.name):
                    findings.skip("transcripts without audio", f"{path}: there is no recording of that name.")
                continue
            if tiers is None:
                entries = [_plain_entry(path, audio)]
            elif chosen := transcript_tiers(path, tiers, patterns):
                entries = [*_timed_entries(path, audio, offset, chosen, tiers)]
                matched = matched or any(tier.matches(pattern) for tier in chosen for pattern in patterns)
            else:
                unmatched.append((path, tiers))
                findings.skip("annotation files without text", f"{path}: no tier is chosen, or all are blank.")
                continue
        except (EncodingError, TierInDoubt):
            raise
        except UserError as error:
            findings.skip("unreadable transcripts", str(error))
            continue
        for entry, is_draft in entries:
            (findings.add_draft if is_draft and not is_declared_checked(path) else findings.add)(entry)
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


def _timed_entries(
    path: Path, audio: Path, offset: float, chosen: list[Tier], tiers: list[Tier]
) -> Iterator[tuple[Entry, bool]]:
    """Each with whether it is still a model's text."""
    for (start, end, text), tier, speaker, is_draft in said_on(path, chosen, tiers, offset):
        origin = f"{path}, tier {tier!r} at {start - offset:g} s"
        yield Entry(audio, text, origin, speaker, start=max(0.0, start), end=end, file=path), is_draft


def _plain_entry(path: Path, audio: Path) -> tuple[Entry, bool]:
    text = read_text(path, MAX_TRANSCRIPT_BYTES)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and len(_TIMED_LABEL.findall(text)) == len(lines):
        raise UserError(f"{path} holds timed labels, not a transcript.", "Give the words alone, or a TextGrid.")
    words = text.partition("\t")[2] if (is_draft := is_printed_draft(text)) else text
    return Entry(audio, " ".join(words.split()), str(path), file=path), is_draft


def _list_untranscribed(index: AudioIndex, findings: Findings) -> None:
    used = {entry.audio for entry in findings.entries + findings.drafts}
    names = {(index.folders_of(path.parent), stem_of(path)) for path in used}
    # Common Voice's other clips were rejected, or have the speakers and sentences of its test set.
    clips = {path.with_name("clips") for path in index.files if path.name in ("validated.tsv", "train.tsv")}
    for path in index.files:
        if is_audio(path) and path not in used:
            findings.skip("recordings without a transcript", f"{path}: no usable transcript names it.")
            if (name := (index.folders_of(path.parent), stem_of(path))) not in names and path.parent not in clips:
                findings.untranscribed.append(path)
                names.add(name)  # another format of a recording is no new speech
