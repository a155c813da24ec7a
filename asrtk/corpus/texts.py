"""The text of whatever the importer reads, for a language model or a TTS. A model's drafts are left out."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from asrtk.corpus.annotated import said_in
from asrtk.corpus.audio_index import AudioIndex, stem_of
from asrtk.corpus.documents import MAX_TYPED_BYTES, SUFFIXES, is_annotation_file, is_notes, markup_of, open_document
from asrtk.corpus.drafts import is_declared_checked, is_printed_table, printed_words
from asrtk.corpus.entries import Findings
from asrtk.corpus.fieldwork import toolbox_lines, xml_lines
from asrtk.corpus.folder import tables_among
from asrtk.corpus.sheets import is_table
from asrtk.corpus.subtitles import are_subtitles
from asrtk.corpus.table import NoTranscriptTable, read_transcript_table
from asrtk.corpus.text_tables import text_cells
from asrtk.corpus.tiers import TierInDoubt
from asrtk.corpus.unread import list_unread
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
    index, count = AudioIndex(source if source.is_dir() else source.parent), 0
    findings, earlier = Findings(), dict[tuple[Path, str], set[str]]()
    files = _text_files(index.files, findings) if source.is_dir() else [source]
    for path in files:
        try:
            lines = (
                [*_table_lines(path, index, patterns, findings)]
                if is_table(path)
                else [*_file_lines(path, patterns, findings)]
            )
        except UserError as error:
            if path == source or isinstance(error, EncodingError | TierInDoubt):
                raise
            findings.skip("unreadable files", str(error))
            continue
        seen = earlier.setdefault((path.parent, stem_of(path)), set())
        yield from (new := [line for line in lines if line.strip() and line not in seen])
        seen.update(lines)
        count += len(new)
    if not count:
        raise UserError(
            "\n".join([f"There is no text by a person in {source}.", *findings.summary()]),
            "Check the path. Unchecked drafts do not count.",
        )
    if findings.skipped:
        log.warning("%s", "\n".join([f"Left out of the text of {source}:", *findings.summary()]))


def _text_files(files: list[Path], findings: Findings) -> list[Path]:
    """Of a folder's files, those to read. Any other that may hold text is listed."""
    tables, suffixes = set(tables_among(files)), (*SUFFIXES, *_NOT_PLAIN, *_TOOLBOX_SUFFIXES)
    wanted = []
    for path in files:
        is_read = path in tables if is_table(path) else path.suffix.lower() in suffixes or _is_kaldi_text(path)
        if is_read and is_notes(path):
            findings.skip("notes", f"{path}: it is named like a README or a licence.")
        elif is_read:
            wanted.append(path)
    list_unread((path for path in files if path.suffix.lower() not in suffixes), (), findings)
    return wanted


def _table_lines(path: Path, index: AudioIndex, patterns: Sequence[str], findings: Findings) -> Iterator[str]:
    """If it names recordings that are here, it is read as an import reads it, which follows the names of files too."""
    found = Findings()
    with suppress(NoTranscriptTable):
        read_transcript_table(path, index, found, chosen_text=patterns)
    if found.entries or found.drafts:
        for kind, count in found.kinds.items():
            findings.kinds[kind] += count
            findings.examples.setdefault(kind, found.examples[kind])
        findings.skipped += found.skipped
        return (entry.text for entry in found.entries)
    if path.suffix.lower() in (".tsv", ".csv") and is_printed_table(_first_lines(path), path):
        return _typed_lines((line for _, line in read_lines(path)), path, findings)
    return iter(text_cells(path, patterns))


def _file_lines(path: Path, patterns: Sequence[str], findings: Findings) -> Iterator[str]:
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
            return _typed_lines((line for _, line in read_lines(path)), path, findings)
    if (document := open_document(path)).tiers is not None:
        said = said_in(document, patterns)
        if any(one.is_draft for one in said):
            findings.skip(_DRAFTS, f"{path}: a model wrote some of it.")
        return (one.annotation.text for one in said if not one.is_draft)
    lines = document.typed.split("\n")
    return _typed_lines(
        [words for _, words in without_prefixes(lines)] if document.is_one_text else lines, path, findings
    )


def _typed_lines(lines: Iterable[str], path: Path, findings: Findings) -> Iterator[str]:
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
            findings.skip(_DRAFTS, f"{path}: a line starts with a recording's name, as transcribe prints it.")
