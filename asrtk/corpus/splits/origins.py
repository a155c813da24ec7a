"""Whose speech an utterance may be, by where it came from. Its label alone may be a guess, or hold in one file only."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from asrtk.audio.sources import source_file
from asrtk.corpus.ids import plain
from asrtk.kaldi.datadir import DataDir


class Origins:
    """Of the utterances of these directories, which come from one corpus."""

    def __init__(self, parts: Sequence[DataDir]) -> None:
        self._names = {
            _folded(data.speaker(key)): data.speaker(key)
            for data in parts
            for key in data.utterances
            if not _is_local(data, key)
        }
        folders = {os.path.dirname(audio_of(data, key)) for data in parts for key in data.utterances}
        self._root = os.path.commonpath([folder for folder in folders if os.path.isabs(folder)] or [os.sep])

    def person(self, data: DataDir, key: str) -> str:
        """The label, or for one such as a recording's speaker1, the speaker whose folder it is in."""
        owners = self.folder_owners(data, key) if _is_local(data, key) else []
        return owners[0] if owners else data.speaker(key)

    def folder_owners(self, data: DataDir, key: str) -> list[str]:
        """The speakers after whom the folders above its recording are named. In its own speaker's, it is only hers."""
        folders = Path(os.path.dirname(audio_of(data, key)).removeprefix(self._root)).parts
        owners = [self._names[name] for name in map(_folded, folders) if name in self._names]
        return [data.speaker(key)] if data.speaker(key) in owners else owners

    def may_be_of(self, people: set[str], held_out: Sequence[DataDir]) -> Callable[[DataDir, str], bool]:
        """A test of whether an utterance is one of theirs, or in their folder, or an unnamed voice beside theirs."""
        recordings = {
            audio_of(data, key) for data in held_out for key in data.utterances if self.person(data, key) in people
        }
        names = {*map(_folded, people)}

        def test(data: DataDir, key: str) -> bool:
            if not names.isdisjoint(map(_folded, [data.speaker(key), *self.folder_owners(data, key)])):
                return True
            is_unsure = _is_local(data, key) or "text" not in data.tables
            return is_unsure and audio_of(data, key) in recordings

        return test


def audio_of(data: DataDir, key: str) -> str:
    """What the utterances of one recording share, whatever their ids, channels and speeds."""
    if "wav.scp" not in data.tables:
        return key
    source = data.source(data.segment(key).recording)
    return os.path.abspath(file) if (file := source_file(source)) else source


def _is_local(data: DataDir, key: str) -> bool:
    """Whether the label is made from its recording's name, as it is where nobody has named the speaker."""
    speaker = data.speaker(key)
    recording = data.segment(key).recording
    stem = plain(Path(audio_of(data, key)).stem)
    return speaker in (key, recording) or speaker.startswith((f"{recording}_", f"{stem}_"))


def _folded(name: str) -> str:
    """Codes such as a and A may be two people."""
    return plain(name).casefold() if len(name) > 2 else name
