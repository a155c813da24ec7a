"""A table of recordings and transcripts, as entries. Each column is understood, or named."""

import logging
import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from asrtk.audio.kinds import has_audio_suffix
from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.documents import SUFFIXES, open_document
from asrtk.corpus.formats.turns import TypedText, typed_text
from asrtk.corpus.provenance import is_declared_checked
from asrtk.corpus.scan.entries import Entry, ScanResult, part_named
from asrtk.corpus.tables.columns import Columns, fault_of, is_missing_value
from asrtk.corpus.tables.office import MergedCell
from asrtk.corpus.tables.rows import Locate, Sheet, read_sheet_rows
from asrtk.corpus.tables.times import TIME, seconds_of
from asrtk.errors import EncodingError, UserError
from asrtk.text.normalize import plain_words

log = logging.getLogger(__name__)

_SAMPLE = 200  # rows, from which a column is judged
_LONGEST_USUAL_SECONDS = 200  # whole numbers further apart than this are in some other unit
_SIDES = {"a": 1, "l": 1, "left": 1, "b": 2, "r": 2, "right": 2, "": 0}
_CHOOSE = "Name the transcript's column with --tier HEADING."

_Row = dict[str, str]  # by role


class NoTranscriptTable(UserError):
    """In a folder it is some other table, and is only listed."""


def read_transcript_table(
    path: Path, index: AudioIndex, scan: ScanResult, own_part: str = "", chosen_text: Sequence[str] = ()
) -> None:
    """`own_part` is for the rows that name none, and `chosen_text` are headings that the user gave."""

    @cache
    def locate(name: str) -> Path | None:
        from_root = index.at(name, index.root) if re.search(r"[/\\]", name) else None
        return index.at(name, path.parent) or from_root or index.named(name, path.parent)

    refusals = []
    is_read = False
    for sheet in _opened(path, chosen_text, locate):
        try:
            if isinstance(sheet, str) or not ("audio" in sheet.columns.places or index.beside(path)):
                name = sheet if isinstance(sheet, str) else path
                raise NoTranscriptTable(
                    f"{name} has no heading for both the audio and its transcript.",
                    f"Start it with a line such as: path,text,speaker. {_CHOOSE}",
                )
            _Table(path, sheet, locate).read(index, scan, own_part)
            is_read = True
        except NoTranscriptTable as error:
            refusals.append(error)
    if not is_read:
        raise refusals[0] if refusals else NoTranscriptTable(f"{path} is empty.")
    for refusal in refusals:
        scan.skip("tables without transcripts", str(refusal))


def _opened(path: Path, chosen_text: Sequence[str], locate: Locate) -> list[Sheet | str]:
    """A file that cannot be opened may be anything. One that only needs its --encoding shows whether it is ours."""
    try:
        return [*read_sheet_rows(path, chosen_text, locate)]
    except UserError as error:
        if isinstance(error, EncodingError) and _may_name_recordings(path, locate):
            raise
        raise NoTranscriptTable(error.cause, error.remedy) from None


def _may_name_recordings(path: Path, locate: Locate) -> bool:
    with open(path, "rb") as stream:
        cells = re.split(r"[\t|;,\r\n]", stream.read(10_000).decode("ascii", "replace"))
    names = [name for cell in cells if (name := cell.strip('" '))]
    return "text" in Columns.of(names).places or any(has_audio_suffix(Path(name)) or locate(name) for name in names)


class _Table:
    def __init__(self, path: Path, sheet: Sheet, locate: Locate) -> None:
        self._path = path
        self._sheet = sheet
        self._locate = locate
        self._names = sheet.columns.names
        candidates = sheet.columns.places
        self._places = {role: places[0] for role, places in candidates.items() if role != "chosen"}
        if len(candidates.get("audio", ())) > 1:
            self._places["audio"] = max(candidates["audio"], key=lambda n: any(map(locate, self._sample(n))))
        self._places["text"] = self._text_column(candidates["text"], "chosen" in candidates)
        if "start" not in self._places or "end" in self._places:
            self._places.pop("duration", None)
        if (part := self._places.get("part")) is not None and self._names[part].lower() != "split":
            values = {cell for _, row in sheet.rows for cell in row[part : part + 1]}
            if not any(part_named(value, loosely=True) for value in values):
                del self._places["part"]  # such as the parts of a story

    def read(self, index: AudioIndex, scan: ScanResult, own_part: str) -> None:
        rows = dict(self._named_rows(scan))
        if self._sheet.is_printed and not is_declared_checked(self._path):
            log.warning(
                "%s is as transcribe prints its drafts, so its lines count as those. If a person typed them, "
                "start the file with a line of two headings, path and text.",
                self._path,
            )
        if unused := [name for n, name in enumerate(self._names) if name and n not in self._places.values()]:
            log.info(
                "%s: the transcripts are in column %r. Not used: %s.",
                self._path,
                self._names[self._places["text"]],
                ", ".join(map(repr, unused)),
            )
        audio = {
            n: self._locate(row["audio"]) if "audio" in row else index.beside(self._path) for n, row in rows.items()
        }
        text_place = self._places["text"]
        shared = {n for n, cells in self._sheet.rows if any(isinstance(c, MergedCell) for c in cells[text_place:][:1])}
        uses = Counter(audio.values())
        units = self._units(rows)
        mistaken = _mistaken(rows, audio)
        first_channel = 0 if any(row.get("channel") == "0" for row in rows.values()) else 1
        for number, row in rows.items():
            origin = f"{self._sheet.place} {number}"
            if (recording := audio[number]) is None or number in mistaken:
                scan.skip("transcripts without audio", f"{origin}: there is no recording {row['audio'][:200]!r}.")
            elif number in shared:
                scan.skip("transcripts in merged cells", f"{origin}: one cell has the text of several rows.")
            elif is_missing_value(row["text"]):
                scan.skip("blank transcripts", f"{origin}: {row['text']!r} stands for a missing value.")
            elif (span := _span(row, units, origin, uses[recording] == 1)) is None:
                scan.skip("rows without times", f"{origin}: its start or its end is missing.")
            elif (typed := self._typed(row["text"], index, scan)) is None:
                scan.skip("unreadable transcripts", f"{origin}: there is no file {row['text'][:200]!r}.")
            else:
                part = _part(row, origin) or own_part
                channel = _channel(row, origin, first_channel)
                text = " ".join(typed.text.split())
                speaker = row.get("speaker", "")
                speaker = "" if is_missing_value(speaker) and speaker not in ("NA", "nan") else speaker  # or a name
                place = (*span, self._path, channel)
                scan.add(Entry(recording, text, origin, speaker, part, *place, typed.text, typed.provenance))

    def _sample(self, place: int) -> list[str]:
        cells = (row[place].strip() for _, row in self._sheet.rows[:_SAMPLE] if place < len(row))
        return [*filter(None, cells)]

    def _text_column(self, candidates: list[int], is_chosen: bool) -> int:
        """Not one of numbers or of recordings' names, and not one of two that disagree."""
        faults = {place: fault_of(self._sample(place)) for place in candidates}
        fit = [place for place in candidates if is_chosen or not faults[place]]
        if not fit:
            name = self._names[candidates[0]]
            raise NoTranscriptTable(f"{self._path}: column {name!r} holds {faults[candidates[0]]}.", _CHOOSE)
        if not is_chosen and "normali" not in self._names[fit[0]].lower():
            for other in fit[1:]:
                pairs = [*zip(self._sample(fit[0]), self._sample(other), strict=False)]
                if 2 * sum(_differ(*pair) for pair in pairs) > len(pairs):
                    both = f"{self._names[fit[0]]!r} and {self._names[other]!r}"
                    raise UserError(f"{self._path}: the columns {both} may each be the transcript.", _CHOOSE)
        return fit[0]

    def _named_rows(self, scan: ScanResult) -> Iterator[tuple[int, _Row]]:
        """Extra cells are taken for text that was not quoted, if the row's other cells then look as usual."""
        width = len(self._names)
        text = self._places["text"]
        usual = [{cells[n].strip() for _, cells in self._sheet.rows if len(cells) == width} for n in range(width)]
        for number, cells in self._sheet.rows:
            while len(cells) > width and not cells[-1].strip():
                cells.pop()
            if (extra := len(cells) - width) > 0:
                cells[text : text + extra + 1] = [self._sheet.delimiter.join(cells[text : text + extra + 1])]
                free = (n for n in range(width) if n not in (text, self._places.get("audio")))
                odd = [n for n in free if cells[n].strip() not in usual[n] and not TIME.fullmatch(cells[n].strip())]
                if odd or (cells[text][:1].isdecimal() and "start" in self._places):
                    scan.skip(
                        "rows with too many cells",
                        f"{self._sheet.place} {number}: it has {width + extra} cells, under {width} headings. "
                        f"Put quotes around the one with a {self._sheet.delimiter!r}.",
                    )
                    continue
            if [cell.strip() for cell in cells] != self._names:  # tables that were joined repeat their headings
                yield number, {role: cells[n].strip() if n < len(cells) else "" for role, n in self._places.items()}

    def _units(self, rows: dict[int, _Row]) -> dict[str, float]:
        """Of each column of times. One whose heading has no unit is like the others, and otherwise in seconds."""
        places = {role: self._places[role] for role in ("start", "end", "duration") if role in self._places}
        stated = {role: unit for role, place in places.items() if (unit := self._sheet.columns.unit(place)) is not None}
        headings = " and ".join(repr(self._names[place]) for place in places.values())
        cells = [[row[role] for role in places] for row in rows.values()]
        whole = [[*map(int, times)] for times in cells if len(times) > 1 and all(map(_is_whole_number, times))]
        lengths = [last - first * ("end" in places) for first, last in whole]
        is_finer = not stated and 2 * len(whole) > len(cells) and statistics.median(lengths) > _LONGEST_USUAL_SECONDS
        if is_finer and "audio" not in self._places:  # as Whisper writes it
            return dict.fromkeys(places, 0.001)
        if is_finer or 0 in stated.values():
            raise UserError(
                f"{self._path}: the times under {headings} are not in seconds.",
                "Give seconds, or milliseconds under headings such as start_ms and end_ms.",
            )
        return {role: stated.get(role, next(iter(stated.values()), 1.0)) for role in places}

    def _typed(self, cell: str, index: AudioIndex, scan: ScanResult) -> TypedText | None:
        """A cell may name the file that holds the transcript."""
        if not _is_file_name(cell):
            is_checked = is_declared_checked(self._path)
            return TypedText(cell, "checked" if is_checked else "draft" if self._sheet.is_printed else "typed")
        file = index.at(cell, self._path.parent) or index.at(cell, index.root)
        if not file or not file.is_relative_to(index.root):
            return None
        scan.read_for_tables.add(file)
        typed = typed_text(open_document(file))
        return typed._replace(provenance="draft") if typed.drafts else typed  # its other lines are not the whole


def _is_whole_number(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 13


def _is_file_name(cell: str) -> bool:
    return cell.lower().endswith(SUFFIXES) and len(cell) < 300 and ("/" in cell or "\\" in cell or " " not in cell)


def _differ(first: str, second: str) -> bool:
    words = [{*plain_words(text)} for text in (first, second)]
    return 2 * len(words[0] & words[1]) < max(map(len, words))


def _mistaken(rows: dict[int, _Row], audio: dict[int, Path | None]) -> set[int]:
    """Rows whose paths differ in their folders, and yet were taken for one recording that is in neither."""
    folders: dict[Path, set[str]] = defaultdict(set)
    own = {n: Path(row.get("audio", "").replace("\\", "/")).parent.name for n, row in rows.items()}
    for number, path in audio.items():
        if path:
            folders[path].add(own[number])
    return {n for n, path in audio.items() if path and len(folders[path]) > 1 and own[n] not in ("", path.parent.name)}


def _span(row: _Row, units: dict[str, float], origin: str, is_alone: bool) -> tuple[float, float] | None:
    """A blank time is the recording's edge only if no other row is of that recording."""
    times = {}
    for role, cell in ((role, row[role]) for role in units if row[role] not in ("", "-1")):
        if (seconds := seconds_of(cell, units[role])) is None:
            raise UserError(
                f"{origin}: {cell[:50]!r} is no time.", "Give seconds, as 62.5, or a time such as 0:01:02.5."
            )
        times[role] = seconds
    start = times.get("start", 0.0)
    is_closed = "end" in times or "duration" in times or "-1" in (row.get("end"), row.get("duration"))
    if units and not is_alone and not ("start" in times and is_closed):
        return None
    return start, times.get("end", round(start + times.get("duration", math.inf), 6))


def _part(row: _Row, origin: str) -> str:
    if (name := row.get("part", "")) and not part_named(name, loosely=True):
        raise UserError(f"{origin}: it is not clear which set {name[:50]!r} is.", "Write train, dev or test.")
    return part_named(name, loosely=True)


def _channel(row: _Row, origin: str, first: int) -> int:
    if (name := row.get("channel", "").lower()) not in _SIDES and not (_is_whole_number(name) and int(name) < 100):
        raise UserError(
            f"{origin}: {row['channel'][:50]!r} is no channel.", "Write 1 or 2, or give that column another heading."
        )
    return _SIDES[name] if name in _SIDES else int(name) + 1 - first
