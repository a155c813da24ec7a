"""The text of whatever the importer reads, for a language model or a TTS. A model's drafts are left out."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex, stem_of
from asrtk.corpus.formats.documents import (
    MAX_TYPED_BYTES,
    SUFFIXES,
    is_annotation_file,
    is_notes,
    markup_of,
    open_document,
)
from asrtk.corpus.formats.fieldwork import toolbox_lines, xml_lines
from asrtk.corpus.formats.subtitles import are_subtitles
from asrtk.corpus.formats.tiers import TierInDoubt
from asrtk.corpus.formats.turns import turns_in
from asrtk.corpus.provenance import is_declared_checked, is_printed_table, printed_words
from asrtk.corpus.scan.entries import ScanResult, SkipLog
from asrtk.corpus.scan.folder import tables_among
from asrtk.corpus.scan.transcript_table import NoTranscriptTable, read_transcript_table
from asrtk.corpus.scan.unsupported import list_unsupported
from asrtk.corpus.tables.rows import is_table
from asrtk.corpus.tables.text_column import text_cells
from asrtk.errors import EncodingError, UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import MODEL_LABELLED
from asrtk.kaldi.tables import read_table
from asrtk.text.speaker_prefix import without_prefixes

log = logging.getLogger(__name__)

_NOT_PLAIN = (".docx", ".jsonl", ".lift", ".flextext", ".xml")
_TOOLBOX_SUFFIXES = (".db", ".dic", ".lex", ".sfm", ".tbt", ".sht")
_LINES_LOOKED_AT = 10_000
_DRAFTS = "unchecked drafts"


def is_plain_text(path: Path) -> bool:
    """Whether each of its lines can be taken as it stands."""
    if path.is_dir() or is_annotation_file(path) or is_table(path) or path.suffix.lower() in _NOT_PLAIN:
        return False
    if not path.is_file():  # a pipe can be read only once
        return True
    lines = _first_lines(path)
    start = "\n".join(lines[:100])
    has_drafts = any(printed_words(line, path) is not None for line in lines if "\t" in line)
    return not (has_drafts or markup_of(start) or are_subtitles(start) or _is_kaldi_text(path))


def _first_lines(path: Path) -> list[str]:
    return [line for _, line in islice(read_lines(path), _LINES_LOOKED_AT)]


def _is_binary(path: Path) -> bool:
    with open(path, "rb") as stream:
        return stream.read(100).count(b"\0") > 5


def _is_kaldi_text(path: Path) -> bool:
    return path.name == "text" and path.with_name("wav.scp").is_file()


def text_lines(source: Path, patterns: Sequence[str]) -> Iterator[str]:
    """Of a file, or of a folder. A line that two transcripts of one recording have counts once."""
    index = AudioIndex(source if source.is_dir() else source.parent)
    count = 0
    skips = SkipLog()
    earlier = dict[tuple[Path, str], set[str]]()
    files = _text_files(index.files, skips) if source.is_dir() else [source]
    for path in files:
        try:
            lines = (
                [*_table_lines(path, index, patterns, skips)]
                if is_table(path)
                else [*_file_lines(path, patterns, skips)]
            )
        except UserError as error:
            if path == source or isinstance(error, EncodingError | TierInDoubt):
                raise
            skips.skip("unreadable files", str(error))
            continue
        seen = earlier.setdefault((path.parent, stem_of(path)), set())
        yield from (new := [line for line in lines if line.strip() and line not in seen])
        seen.update(lines)
        count += len(new)
    if not count:
        raise UserError(
            "\n".join([f"There is no text by a person in {source}.", *skips.summary()]),
            "Check the path. Unchecked drafts do not count.",
        )
    if skips.skipped:
        log.warning("%s", "\n".join([f"Left out of the text of {source}:", *skips.summary()]))


def _text_files(files: list[Path], skips: SkipLog) -> list[Path]:
    """Of a folder's files, those to read. Any other that may hold text is listed."""
    tables = set(tables_among(files))
    suffixes = (*SUFFIXES, *_NOT_PLAIN, *_TOOLBOX_SUFFIXES)
    wanted = []
    for path in files:
        is_read = path in tables if is_table(path) else path.suffix.lower() in suffixes or _is_kaldi_text(path)
        if is_read and is_notes(path):
            skips.skip("notes", f"{path}: it is named like a README or a licence.")
        elif is_read:
            wanted.append(path)
    list_unsupported((path for path in files if path.suffix.lower() not in suffixes), (), skips)
    return wanted


def _table_lines(path: Path, index: AudioIndex, patterns: Sequence[str], skips: SkipLog) -> Iterator[str]:
    """If it names recordings that are here, it is read as an import reads it, which follows the names of files too."""
    found = ScanResult()
    with suppress(NoTranscriptTable):
        read_transcript_table(path, index, found, chosen_text=patterns)
    if found.entries:
        skips.extend(found)
        return (entry.text for entry in found.having("timed"))
    if path.suffix.lower() in (".tsv", ".csv") and is_printed_table(_first_lines(path), path):
        return _typed_lines((line for _, line in read_lines(path)), path, skips)
    return iter(text_cells(path, patterns))


def _file_lines(path: Path, patterns: Sequence[str], skips: SkipLog) -> Iterator[str]:
    suffix = path.suffix.lower()
    if suffix in (".lift", ".flextext", ".xml"):
        return xml_lines(path)
    if _is_kaldi_text(path):
        labelled = read_table(table) if (table := path.with_name(MODEL_LABELLED)).is_file() else {}
        return (text for key, text in read_table(path).items() if key not in labelled)
    if suffix != ".docx" and not is_annotation_file(path):
        if suffix == ".db" and _is_binary(path):  # Thumbs.db, or SQLite
            return iter(())
        markup = markup_of("\n".join(_first_lines(path)[:100]))
        if markup == "XML":
            return xml_lines(path)
        if markup == "Toolbox" or suffix in _TOOLBOX_SUFFIXES:
            return toolbox_lines(path, patterns)
        if not markup and path.stat().st_size > MAX_TYPED_BYTES:
            return _typed_lines((line for _, line in read_lines(path)), path, skips)
    if (document := open_document(path)).tiers is not None:
        turns = turns_in(document, patterns)
        if any(turn.is_draft for turn in turns):
            skips.skip(_DRAFTS, f"{path}: a model wrote some of it.")
        return (turn.annotation.text for turn in turns if not turn.is_draft)
    lines = document.typed.split("\n")
    return _typed_lines([words for _, words in without_prefixes(lines)] if document.is_one_text else lines, path, skips)


def _typed_lines(lines: Iterable[str], path: Path, skips: SkipLog) -> Iterator[str]:
    """A draft is a line that starts with its recording's name, and the rest of a file that starts with one."""
    is_in_draft = False
    for number, line in enumerate(lines):
        printed = printed_words(line, path)
        is_in_draft = is_in_draft or printed == "" or (printed is not None and not number)
        if printed is None and not is_in_draft:
            yield line
        elif is_declared_checked(path):
            yield from (words for _, words in without_prefixes([line if printed is None else printed]))
        elif printed is not None:
            skips.skip(_DRAFTS, f"{path}: a line starts with a recording's name, as transcribe prints it.")
