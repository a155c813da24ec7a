"""The text of whatever the importer reads, for a language model or a TTS. A model's drafts are left out."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.annotated import said_in
from asrtk.corpus.audio_index import AudioIndex, stem_of
from asrtk.corpus.documents import MAX_TYPED_BYTES, SUFFIXES, is_annotation_file, is_notes, open_document
from asrtk.corpus.drafts import is_declared_checked, is_printed_draft
from asrtk.corpus.entries import Findings
from asrtk.corpus.folder import tables_among
from asrtk.corpus.office import SHEET_SUFFIXES
from asrtk.corpus.table import NoTranscriptTable, read_transcript_table
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import MODEL_LABELLED
from asrtk.kaldi.tables import read_table
from asrtk.text.speaker_prefix import without_prefixes

log = logging.getLogger(__name__)

_NOT_PLAIN = (".docx", ".jsonl", *SHEET_SUFFIXES)


def is_plain_text(path: Path) -> bool:
    return not path.is_dir() and not is_annotation_file(path) and path.suffix.lower() not in _NOT_PLAIN


def text_lines(source: Path, patterns: Sequence[str]) -> Iterator[str]:
    """Of an annotation file, or of a folder. A line that two transcripts of one recording have counts once."""
    index, count = AudioIndex(source if source.is_dir() else source.parent), 0
    files = index.files if source.is_dir() else [source]
    tables, earlier = set(tables_among(files)), dict[tuple[Path, str], set[str]]()
    for path in files:
        lines = [*_table_lines(path, index, patterns)] if path in tables else [*_file_lines(path, patterns)]
        seen = earlier.setdefault((path.parent, stem_of(path)), set())
        yield from (new := [line for line in lines if line.strip() and line not in seen])
        seen.update(lines)
        count += len(new)
    if not count:
        raise UserError(f"There is no text by a person in {source}.", "Check the path. Unchecked drafts do not count.")


def _table_lines(path: Path, index: AudioIndex, patterns: Sequence[str]) -> Iterator[str]:
    findings = Findings()
    try:
        read_transcript_table(path, index, findings, chosen_text=patterns)
    except NoTranscriptTable as error:
        log.warning("%s", error.cause)
    if findings.skipped:
        log.warning("\n".join([f"Left out of {path}:", *findings.summary()]))
    return (entry.text for entry in findings.entries)


def _file_lines(path: Path, patterns: Sequence[str]) -> Iterator[str]:
    if (suffix := path.suffix.lower()) in SUFFIXES and not is_notes(path):
        if suffix == ".txt" and path.stat().st_size > MAX_TYPED_BYTES:
            yield from (line for _, line in read_lines(path))
        elif (document := open_document(path)).tiers is not None:
            yield from (said.annotation.text for said in said_in(document, patterns) if not said.is_draft)
        else:
            lines = document.typed.split("\n")
            for line in [words for _, words in without_prefixes(lines)] if document.is_one_text else lines:
                yield line if not is_printed_draft(line) else line.partition("\t")[2] * is_declared_checked(path)
    elif path.name == "text" and path.with_name("wav.scp").is_file():
        labelled = read_table(table) if (table := path.with_name(MODEL_LABELLED)).is_file() else {}
        yield from (text for key, text in read_table(path).items() if key not in labelled)
