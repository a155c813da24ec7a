"""The text of whatever the importer reads, for a language model or a TTS. A model's drafts are left out."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.annotated import is_annotation_file, read_said
from asrtk.corpus.audio_index import AudioIndex, stem_of
from asrtk.corpus.drafts import is_declared_checked, is_printed_draft
from asrtk.corpus.entries import Findings
from asrtk.corpus.folder import is_plain_transcript, tables_among
from asrtk.corpus.table import NoTranscriptTable, read_transcript_table
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import MODEL_LABELLED
from asrtk.kaldi.tables import read_table

log = logging.getLogger(__name__)


def is_plain_text(path: Path) -> bool:
    return not path.is_dir() and not is_annotation_file(path)


def text_lines(source: Path, patterns: Sequence[str]) -> Iterator[str]:
    """Of an annotation file, or of a folder. A line that two transcripts of one recording have counts once."""
    index, count = AudioIndex(source), 0
    files = index.files if source.is_dir() else [source]
    tables, earlier = set(tables_among(files)), dict[tuple[Path, str], set[str]]()
    for path in files:
        lines = [*_table_lines(path, index)] if path in tables else [*_file_lines(path, patterns)]
        seen = earlier.setdefault((path.parent, stem_of(path)), set())
        yield from (new := [line for line in lines if line.strip() and line not in seen])
        seen.update(lines)
        count += len(new)
    if not count:
        raise UserError(f"There is no text by a person in {source}.", "Check the path. Unchecked drafts do not count.")


def _table_lines(path: Path, index: AudioIndex) -> Iterator[str]:
    findings = Findings()
    try:
        read_transcript_table(path, index, findings)
    except NoTranscriptTable as error:
        log.warning("%s", error.cause)
    if findings.skipped:
        log.warning("\n".join([f"Left out of {path}:", *findings.summary()]))
    return (entry.text for entry in findings.entries)


def _file_lines(path: Path, patterns: Sequence[str]) -> Iterator[str]:
    if is_annotation_file(path):
        yield from (said.annotation.text for said in read_said(path, patterns) if not said.is_draft)
    elif is_plain_transcript(path):
        for _, line in read_lines(path):
            yield line if not is_printed_draft(line) else line.partition("\t")[2] * is_declared_checked(path)
    elif path.name == "text" and path.with_name("wav.scp").is_file():
        labelled = read_table(table) if (table := path.with_name(MODEL_LABELLED)).is_file() else {}
        yield from (text for key, text in read_table(path).items() if key not in labelled)
