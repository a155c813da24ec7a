"""CSV and TSV tables of recordings and transcripts, with the Common Voice and LJSpeech layouts."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex, is_audio
from asrtk.corpus.entries import Entry, Findings, part_named
from asrtk.errors import UserError
from asrtk.files import MAX_LINE_CHARS, read_text

MAX_TABLE_BYTES = 1_000_000_000
_DELIMITERS = "\t|;,"
_MOST_TITLE_LINES = _MOST_CELL_LINES = 30
# Without spaces and punctuation, the likeliest first.
_HEADINGS = {
    "audio": "path audiopath audiofilepath filepath wavpath wavfilename audiofilename audiofile wavfile filename file "
    "audio wav wave recording clip sound media id uttid utteranceid name",
    "text": "normalizedtext normalizedtranscription sentence transcript transcription text orthography utterance words",
    "speaker": "speaker speakerid speakername clientid spk spkid participant",
    "part": "split set subset part partition",
    "start": "start starttime begin begintime startseconds starts",
    "end": "end endtime stop endseconds ends",
}


class NoTranscriptTable(UserError):
    """In a folder it is some other table, and is only listed."""


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    columns: dict[str, int]
    width: int
    first_row: int  # its index among the lines
    has_quotes: bool = True

    def cells(self, line: str) -> list[str] | None:
        """None if a quote is left open."""
        if not self.has_quotes or '"' not in line:
            return line.split(self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True, strict=True), [])
        except csv.Error as error:
            return None if "end of data" in str(error) or "\n" in line else _loose_cells(line, self.delimiter)

    def named(self, cells: list[str]) -> dict[str, str]:
        """Cells beyond the table's width come from delimiters in text that was not quoted."""
        while len(cells) > self.width and not cells[-1].strip():
            cells.pop()
        if (extra := len(cells) - self.width) > 0:
            text = slice(self.columns["text"], self.columns["text"] + extra + 1)
            cells[text] = [self.delimiter.join(cells[text])]
        return {name: cells[place].strip() if place < len(cells) else "" for name, place in self.columns.items()}


def read_transcript_table(path: Path, index: AudioIndex, findings: Findings, own_part: str = "") -> None:
    """`own_part` is for the rows that name none."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARS))

    def locate(name: str) -> Path | None:
        return index.at(name, path.parent) or index.at(name, index.root) or index.named(name, path.parent)

    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    layout = _layout_by_heading(lines) or _layout_by_content(lines, locate)
    if layout is None:
        raise NoTranscriptTable(
            f"{path} has no heading for both the audio and its transcript.",
            "Start it with a line such as: path,text,speaker",
        )
    for number, row in _rows(lines, layout, locate):
        origin, text = f"{path}, line {number}", " ".join(row["text"].split())
        if (audio := locate(row["audio"])) is None:
            findings.skip("transcripts without audio", f"{origin}: there is no recording {row['audio'][:200]!r}.")
            continue
        start, end = _seconds(row.get("start"), origin, 0.0), _seconds(row.get("end"), origin, math.inf)
        part = part_named(row.get("part", "")) or own_part
        findings.add(Entry(audio, text, origin, row.get("speaker", ""), part, start, end, path))


def _layout_by_heading(lines: list[str]) -> _Layout | None:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = [re.sub(r"[\W_]", "", cell).lower() for cell in _loose_cells(line, delimiter)]
            columns = {}
            for column, headings in _HEADINGS.items():
                if found := next((heading for heading in headings.split() if heading in names), None):
                    columns[column] = names.index(found)
            if {"audio", "text"} <= columns.keys():
                # Common Voice writes quotes as they stand in the sentence.
                is_bare = delimiter == "\t" and "clientid" in names and '"' not in line
                return _Layout(delimiter, columns, len(names), number + 1, not is_bare)
    return None


def _layout_by_content(lines: list[str], locate: Callable[[str], Path | None]) -> _Layout | None:
    """Rows of a recording and its text, or LJSpeech's id|text|normalised text. Other columns need a heading."""
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            if len(cells := _loose_cells(line, delimiter)) < 2 or not locate(cells[0].strip()):
                continue
            rows = [row for row in lines[number:][:100] if delimiter in row]
            # LJSpeech writes quotes as they stand in the sentence.
            width = min(len(row.split("|") if delimiter == "|" else _loose_cells(row, delimiter)) for row in rows)
            if width == 2 or (width == 3 and delimiter == "|" and _is_said_twice(lines[number:][:100])):
                first = next(
                    n for n in range(number + 1) if n == number or is_audio(Path(lines[n].split(delimiter)[0]))
                )
                return _Layout(delimiter, {"audio": 0, "text": width - 1}, width, first, delimiter != "|")
    return None


def _is_said_twice(lines: list[str]) -> bool:
    """Whether the third column is the second in normal form, and not, say, a speaker."""
    pairs = [
        [set(re.findall(r"\w", cell.lower())) for cell in line.split("|")[1:3]] for line in lines if line.count("|") > 1
    ]
    return 2 * sum(2 * len(text & normal) >= len(text | normal) for text, normal in pairs) > len(pairs)


def _loose_cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _rows(
    lines: list[str], layout: _Layout, locate: Callable[[str], Path | None]
) -> Iterator[tuple[int, dict[str, str]]]:
    """A quoted cell may span lines, but never hold another recording's name: then its quote was only text."""

    def swallows_a_row(cells: list[str]) -> bool:
        has_suffix = is_audio(Path(layout.named(cells.copy())["audio"]))
        inner = (line for cell in cells if "\n" in cell for line in cell.split("\n") if layout.delimiter in line)
        names = (name.strip('" ') for line in inner for name in line.split(layout.delimiter))
        return any(is_audio(Path(name)) if has_suffix else locate(name) for name in names)

    number = layout.first_row
    while number < len(lines):
        end, cells = number + 1, layout.cells(lines[number])
        while cells is None and end < min(len(lines), number + _MOST_CELL_LINES):
            end += 1
            cells = layout.cells("\n".join(lines[number:end])[:MAX_LINE_CHARS])
        if cells is None or (end > number + 1 and swallows_a_row(cells)):
            end, cells = number + 1, lines[number].split(layout.delimiter)
        if any(cell.strip() for cell in cells):
            yield number + 1, layout.named(cells)
        number = end


def _seconds(cell: str | None, origin: str, default: float) -> float:
    if not cell or cell == "-1":
        return default
    if not re.fullmatch(r"(\d{1,3}:){0,2}(\d{1,9}([.,]\d*)?|\.\d+)([eE][-+]?\d{1,2})?", cell):
        raise UserError(f"{origin}: {cell[:50]!r} is no time.", "Give seconds, as 62.5, or a time such as 0:01:02.5.")
    return sum(float(field.replace(",", ".")) * 60**power for power, field in enumerate(cell.split(":")[::-1]))
