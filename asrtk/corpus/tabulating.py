"""Entries as a data directory, with ids and speakers that stay as the corpus grows."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from asrtk.audio.sources import source_file, with_channel
from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.entries import PART_TABLE
from asrtk.corpus.folder_names import with_folder_names
from asrtk.corpus.ids import distinct, plain, recording_id
from asrtk.corpus.rivals import Timed
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DRAFTED, DataDir, Table

ORIGIN_TABLE = "utt2origin"  # where each transcript came from, for messages. It is never written.


@dataclass(frozen=True)
class Earlier:
    """What the last import called each recording, and who spoke in it."""

    ids: dict[Path, str] = field(default_factory=dict)
    speakers: dict[Path, set[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, directories: Iterable[Path]) -> "Earlier":
        earlier = cls()
        for directory in directories:
            with suppress(UserError):  # there is none, or it has been edited
                data = DataDir.load(directory)
                for recording, keys in data.by_recording(data.utterances).items():
                    if file := source_file(data.tables["wav.scp"][recording]):
                        earlier.ids[file] = recording
                        earlier.speakers.setdefault(file, set()).update(map(data.speaker, keys))
        return earlier


def tabulate(found: list[Timed], index: AudioIndex, channel: int, cut_seconds: float, earlier: Earlier) -> DataDir:
    """`channel` is for the entries that have none. An untranscribed recording over `cut_seconds` gets no end."""
    entries = with_folder_names([entry for entry, _ in found], index, earlier.speakers)
    names = {entry.audio: (*index.folders_of(entry.audio.parent), entry.audio.stem) for entry in entries}
    files = distinct(
        {path: recording_id(parts) for path, parts in names.items()},
        {path: os.path.relpath(path, index.root) for path in names},
        earlier.ids,
    )
    recordings = [files[entry.audio] + f"-ch{entry.channel}" * bool(entry.channel) for entry in entries]
    people = one_spelling({plain(entry.speaker) for entry in entries}, set().union(*earlier.speakers.values()))
    ids, speakers = {}, {}
    for number, (entry, recording) in enumerate(zip(entries, recordings, strict=True)):
        speaker = people[plain(entry.speaker)]
        name = recording if not speaker or recording.startswith(f"{speaker}-") else f"{speaker}-{recording}"
        ids[number] = name if entry.is_whole else f"{name}-{round(entry.start * 1000):08}-{round(entry.end * 1000):08}"
        speakers[number] = speaker or recording  # of an unknown speaker, a recording is the best guess
    ids = distinct(ids, {number: entries[number].origin for number in ids})
    is_cut = not all(entry.is_whole for entry in entries)
    tables: dict[str, Table] = {"wav.scp": {}}
    for number, (entry, (_, seconds)) in enumerate(zip(entries, found, strict=True)):
        row = {"text": entry.text, "utt2spk": speakers[number], "utt2dur": f"{seconds:.3f}", PART_TABLE: entry.part}
        row[ORIGIN_TABLE] = entry.origin
        if entry.text and entry.provenance != "typed":
            row[DRAFTED] = entry.provenance
        if is_cut:
            is_to_be_cut = entry.is_whole and seconds > cut_seconds and not entry.text
            end = "-1" if is_to_be_cut else f"{entry.start + seconds:.3f}"
            row["segments"] = f"{recordings[number]} {entry.start:.3f} {end}"
        source = with_channel(entry.audio, entry.channel or channel or None)
        tables["wav.scp"][recordings[number] if is_cut else ids[number]] = source
        for name, value in row.items():
            tables.setdefault(name, {})[ids[number]] = value
    if parts := tables.pop(PART_TABLE, None):
        tables |= {PART_TABLE: {key: part or "train" for key, part in parts.items()}} if any(parts.values()) else {}
    return DataDir(index.root, tables)


def one_spelling(names: set[str], earlier: set[str]) -> dict[str, str]:
    """Ana, ana and "ANA." are one person. Codes such as a and A may be two."""
    spellings = defaultdict(list)
    for name in sorted(names | earlier, key=lambda name: (name not in earlier, not name.istitle(), name)):
        spellings[name.casefold().strip("_")].append(name)
    return {name: spellings[name.casefold().strip("_")][0] if len(name) > 2 else name for name in names}
