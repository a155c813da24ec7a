"""Kaldi data directories: reading, checking and writing them."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from asrtk.audio.sound import MAX_CHANNELS
from asrtk.audio.sources import channel_of, is_command
from asrtk.errors import UserError
from asrtk.files import back_up, read_lines, write_lines
from asrtk.kaldi.archives import own_archive
from asrtk.kaldi.tables import locate, read_rows, read_table, write_table

log = logging.getLogger(__name__)

Table = dict[str, str]

FEATURE_SETTINGS = "feats.yaml"
FEATURE_TABLES = ("feats.scp", "cmvn.scp", "vad.scp", "utt2num_frames")
MODEL_LABELLED = "utt2confidence"  # the table that lists the utterances whose text a model wrote
DRAFTED = "utt2draft"  # those whose text began as a model's, and what a person did to it, such as "corrected"
PROVENANCE_TABLES = (MODEL_LABELLED, DRAFTED)
CONTENT_TABLES = ("text", "utt2spk", "segments", "wav.scp")
PREPARE_REMEDY = "Run stage 1 first (run.sh --stage 1), or check the path."
_CHANNELS = {"A": 1, "B": 2} | {str(number): number + 1 for number in range(MAX_CHANNELS)}


class Segment(NamedTuple):
    recording: str
    start: float = 0.0
    end: float = math.inf


def keyed_by(name: str) -> Literal["speaker", "recording", "utterance"]:
    """What the ids of a table are."""
    if name.startswith("spk2") or name == "cmvn.scp":
        return "speaker"
    return "recording" if name.startswith("reco2") or name == "wav.scp" else "utterance"


def _is_table(name: str) -> bool:
    if name in ("text", "segments", "wav.scp", "feats.scp", "cmvn.scp", "vad.scp"):
        return True
    return name.startswith(("utt2", "spk2", "reco2")) and "." not in name and name != "spk2utt"


@dataclass
class DataDir:
    path: Path
    tables: dict[str, Table]  # by file name; spk2utt is always derived

    @classmethod
    def read_unchecked(cls, path: Path, read: Callable[[Path], Table]) -> "DataDir":
        if not path.is_dir():
            raise UserError(f"The data directory {path} does not exist.", PREPARE_REMEDY)
        tables = {file.name: read(file) for file in sorted(path.iterdir()) if file.is_file() and _is_table(file.name)}
        if "wav.scp" not in tables and "feats.scp" not in tables:
            raise UserError(f"{path} has no wav.scp or feats.scp, so it is no data directory.", PREPARE_REMEDY)
        if "feats.scp" in tables and (path / "ark").is_dir():
            tables["feats.scp"] = _with_own_archives(tables["feats.scp"], path)
        if "utt2spk" in tables:
            tables["utt2spk"] = {key: unicodedata.normalize("NFC", value) for key, value in tables["utt2spk"].items()}
        elif (path / "spk2utt").is_file():
            speakers = read(path / "spk2utt").items()
            tables["utt2spk"] = {utterance: speaker for speaker, line in speakers for utterance in line.split()}
        (data := cls(path, tables))._part_channels()
        return data

    def _part_channels(self) -> None:
        """A fifth column of segments is a channel, from 0 or from A. Each channel becomes a recording."""
        rows = {key: line.split() for key, line in self.tables.get("segments", {}).items()}
        parted = set()
        for key, (recording, start, end, name) in ((key, row) for key, row in rows.items() if len(row) == 4):
            if name in _CHANNELS and recording in self.tables.get("wav.scp", {}):
                source, own = self.source(recording), f"{recording}-ch{_CHANNELS[name]}"
                for table in (table for kind, table in self.tables.items() if keyed_by(kind) == "recording"):
                    table |= {own: table[recording]} if recording in table else {}
                self.tables["wav.scp"][own] = channel_of(source, _CHANNELS[name])
                self.tables["segments"][key] = f"{own} {start} {end}"
                parted.add(recording)
        for recording in parted - {row[0] for row in rows.values() if len(row) == 3}:
            del self.tables["wav.scp"][recording]

    @classmethod
    def load(cls, path: Path, need_text: bool = False) -> "DataDir":
        """Read a directory whose tables must agree with each other."""
        data = cls.read_unchecked(
            path, lambda file: read_table(file, f"Delete one, or {_fix(path)} to keep the first.")
        )
        if need_text and "text" not in data.tables:
            raise UserError(f"{path / 'text'} does not exist.", "This step needs transcripts: 'id words ...' lines.")
        if not data.utterances:
            raise UserError(f"{path / data.index_name} is empty.", "Check the script that wrote it.")
        data.refuse(data.table_problems())
        return data

    @property
    def index_name(self) -> str:
        """The table that says which utterances there are."""
        if "wav.scp" not in self.tables:
            return "feats.scp"
        return "segments" if "segments" in self.tables else "wav.scp"

    @property
    def utterances(self) -> list[str]:
        return sorted(self.tables[self.index_name])

    @property
    def text(self) -> Table:
        return self.tables["text"]

    def speaker(self, utterance: str) -> str:
        """Without utt2spk, each utterance is its own speaker, as in Kaldi."""
        return self.tables["utt2spk"][utterance] if "utt2spk" in self.tables else utterance

    def by_speaker(self) -> dict[str, list[str]]:
        return _group(self.utterances, self.speaker)

    def by_recording(self, utterances: Iterable[str]) -> dict[str, list[str]]:
        return _group(utterances, lambda utterance: self.segment(utterance).recording)

    def segment(self, utterance: str) -> Segment:
        """Raises ValueError on a line that `load` would have refused."""
        if self.index_name != "segments":
            return Segment(utterance)
        recording, start, end = self.tables["segments"][utterance].split()
        stop = math.inf if float(end) == -1 else float(end)
        if not 0 <= float(start) < stop:
            raise ValueError
        return Segment(unicodedata.normalize("NFC", recording), float(start), stop)

    def numbers(self, name: str) -> dict[str, float]:
        """A table such as utt2dur."""
        found = {}
        for key, value in self.tables[name].items():
            if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", value):
                raise UserError(f"{locate(self.path / name, key)}: {value[:50]!r} is no number.", "Correct the line.")
            found[key] = float(value)
        return found

    def source(self, recording: str) -> str:
        """A wav.scp entry. A relative path is tried from the working directory, then from here and from the parent."""
        entry = self.tables["wav.scp"][recording]
        if entry.startswith("/") or is_command(entry):
            return entry
        places = (Path(entry).expanduser() if entry.startswith("~/") else Path(entry), self.path / entry)
        return next((str(place.absolute()) for place in (*places, self.path.parent / entry) if place.is_file()), entry)

    def table_problems(self) -> Iterator["Problem"]:
        index = self.tables[self.index_name]
        for name in ("text", "utt2spk"):
            table = self.tables.get(name, index)
            for key in sorted(index.keys() - table.keys()):
                yield Problem(self.index_name, key, f"is not in {self.path / name}", "Add it there")
            for key in sorted(table.keys() - index.keys()):
                yield Problem(name, key, f"is not in {self.path / self.index_name}", "Add it there")
        for key, speaker in self.tables.get("utt2spk", {}).items():
            if len(speaker.split()) != 1:
                yield Problem(
                    "utt2spk", key, "needs exactly one speaker, with no space in the name", "Correct the line"
                )
        for key, entry in self.tables.get("wav.scp", {}).items():
            if not entry:
                yield Problem("wav.scp", key, "names no audio", "Add the path")
        for key in index if self.index_name == "segments" else ():
            try:
                if (recording := self.segment(key).recording) not in self.tables["wav.scp"]:
                    yield Problem("segments", key, f"is cut from {recording}, which is not in wav.scp", "Add it there")
            except ValueError:
                yield Problem(
                    "segments",
                    key,
                    "needs a recording, a start and a later end in seconds, and at most a channel",
                    "Correct the line",
                )

    def audio_problems(self) -> Iterator["Problem"]:
        for key, entry in self.tables.get("wav.scp", {}).items():
            if not is_command(entry) and not Path(self.source(key)).is_file():
                yield Problem("wav.scp", key, f"names {entry}, which does not exist", "Correct the path")

    def refuse(self, problems: Iterable["Problem"]) -> None:
        if found := list(problems):
            table, key, fault, remedy = found[0]
            others = f" ({len(found) - 1} more problems follow.)" if len(found) > 1 else ""
            file = self.path / table
            raise UserError(
                f"{locate(file if file.exists() else self.path / 'spk2utt', key)}: {key} {fault}.{others}",
                f"{remedy}, or {_fix(self.path)} to drop the utterance.",
            )

    def subset(self, utterances: Iterable[str]) -> "DataDir":
        """These utterances, with their speakers' and recordings' rows in every table."""
        kept = set(utterances)
        ids = {
            "utterance": kept,
            "speaker": {self.speaker(utterance) for utterance in kept},
            "recording": {self.segment(utterance).recording for utterance in kept},
        }
        tables = {
            name: {key: table[key] for key in ids[keyed_by(name)] if key in table}
            for name, table in self.tables.items()
        }
        return DataDir(self.path, tables)

    def without_text(self) -> "DataDir":
        return DataDir(self.path, {name: table for name, table in self.tables.items() if name != "text"})

    def write(self, path: Path) -> None:
        """Write sorted tables, with utt2spk and spk2utt. In another directory, audio paths become absolute.

        If that loses or changes a line of the tables that are there, they are kept in path/.backup.
        """
        tables = dict(self.tables)
        tables["utt2spk"] = {utterance: self.speaker(utterance) for utterance in self.utterances}
        tables["spk2utt"] = {speaker: " ".join(ids) for speaker, ids in self.by_speaker().items()}
        if "text" in tables:
            tables["text"] = {key: " ".join(line.split()) for key, line in self.text.items()}
        if path.resolve() != self.path.resolve():
            if "wav.scp" in tables:
                tables["wav.scp"] = {key: self.source(key) for key in tables["wav.scp"]}
            if "feats.scp" in tables and (self.path / FEATURE_SETTINGS).is_file():
                write_lines(path / FEATURE_SETTINGS, (line for _, line in read_lines(self.path / FEATURE_SETTINGS)))
        # These would be read as part of the new data.
        stale = {name for name in ("segments", "text", "utt2dur", *PROVENANCE_TABLES) if name not in tables}
        if any(_loses_lines(path / name, tables.get(name, {})) for name in {*CONTENT_TABLES, *stale}):
            old = [file for file in path.iterdir() if _is_table(file.name) and file.name not in FEATURE_TABLES]
            log.info("The tables that were in %s are kept in %s.", path, back_up(old, path))
        for name in stale:
            (path / name).unlink(missing_ok=True)
        for name, table in tables.items():
            write_table(path / name, table)

    def files(self, *names: str) -> list[Path]:
        return [self.path / name for name in names]


class Problem(NamedTuple):
    table: str
    key: str
    fault: str
    remedy: str


def _with_own_archives(entries: Table, directory: Path) -> Table:
    """So that what is made from a copied directory does not lead back to the original."""
    split = {key: entry.rpartition(":") for key, entry in entries.items()}
    archives = {name: own_archive(name, directory.resolve()) for name in {name for name, _, _ in split.values()}}
    moved = {name for name, archive in archives.items() if archive != Path(name)}
    return entries | {key: f"{archives[name]}:{offset}" for key, (name, _, offset) in split.items() if name in moved}


def _loses_lines(file: Path, table: Table) -> bool:
    try:
        rows = read_rows(file) if file.is_file() else ()
        return any(key not in table or table[key].split() != value.split() for _, key, value in rows)
    except UserError:
        return True


def _group(utterances: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for utterance in utterances:
        groups.setdefault(key(utterance), []).append(utterance)
    return groups


def _fix(path: Path) -> str:
    return f"run utils/fix_data_dir.sh {path}"
