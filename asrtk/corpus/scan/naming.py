"""The speakers and recordings of entries, with ids that stay as the corpus grows."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from asrtk.audio.sources import source_file
from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.ids import distinct, plain, recording_id
from asrtk.corpus.scan.entries import Entry
from asrtk.corpus.scan.folder_names import with_folder_names
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir


@dataclass(frozen=True)
class PreviousIds:
    """What the last import called each recording, and who spoke in it."""

    ids: dict[Path, str] = field(default_factory=dict)
    speakers: dict[Path, set[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, directories: Iterable[Path]) -> "PreviousIds":
        previous = cls()
        for directory in directories:
            with suppress(UserError):  # there is none, or it has been edited
                data = DataDir.load(directory)
                for recording, keys in data.by_recording(data.utterances).items():
                    if file := source_file(data.tables["wav.scp"][recording]):
                        previous.ids[file] = recording
                        previous.speakers.setdefault(file, set()).update(map(data.speaker, keys))
        return previous


def with_names(entries: Sequence[Entry], index: AudioIndex, previous: PreviousIds) -> list[Entry]:
    """Settle each entry's speaker, part and recording. The speaker stays empty if nothing names her."""
    entries = with_folder_names(entries, index, previous.speakers)
    files = {entry.audio for entry in entries}
    file_ids = distinct(
        {path: recording_id((*index.folders_of(path.parent), path.stem)) for path in files},
        {path: os.path.relpath(path, index.root) for path in files},
        previous.ids,
    )
    people = one_spelling({plain(entry.speaker) for entry in entries}, set().union(*previous.speakers.values()))
    named = []
    for entry in entries:
        channel = f"-ch{entry.channel}" if entry.channel else ""
        named.append(replace(entry, speaker=people[plain(entry.speaker)], recording=file_ids[entry.audio] + channel))
    return named


def one_spelling(names: set[str], earlier: set[str]) -> dict[str, str]:
    """Ana, ana and "ANA." are one person. Codes such as a and A may be two."""
    spellings = defaultdict(list)
    for name in sorted(names | earlier, key=lambda name: (name not in earlier, not name.istitle(), name)):
        spellings[name.casefold().strip("_")].append(name)
    return {name: spellings[name.casefold().strip("_")][0] if len(name) > 2 else name for name in names}
