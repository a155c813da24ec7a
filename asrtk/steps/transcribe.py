"""Transcribing users' files: recordings, folders of them, and ELAN files that are not finished."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from asrtk import progress
from asrtk.audio.kinds import is_audio
from asrtk.audio.read import probe_audio
from asrtk.corpus.audio_index import AudioIndex, walk
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.errors import UserError
from asrtk.inference.destination import draft_name, emit, place_for, short_names
from asrtk.inference.elan_completion import finish_elan
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.transcript_builder import Diarisation


@dataclass(frozen=True)
class Transcriber:
    recogniser: Recogniser
    format_name: str | None = None
    out_dir: Path | None = None
    channel: int | None = None
    tiers: Sequence[str] = ()
    diarisation: Diarisation | None = None
    written: bool | None = None  # by default, the formats that people read are
    like: Template | None = None

    def run(self, names: Sequence[str]) -> Iterator[UserError]:
        """Write or print each file's result, in order, and yield why any could not be made."""
        files = []
        for name in names:
            found = [str(path) for path in walk(Path(name)) if is_audio(path)] if os.path.isdir(name) else [name]
            files += found
            if not found:
                yield UserError(f"There are no recordings in {name}.", "Check the path.")
        keys = short_names(files)
        with progress.showing("transcribe", sum(map(_seconds, files)), "seconds"):
            for is_elan, group in groupby(files, key=lambda name: name.lower().endswith(".eaf")):
                yield from filter(None, (self._fill_all if is_elan else self._transcribe_all)(list(group), keys))

    def _transcribe_all(self, names: list[str], keys: dict[str, str]) -> Iterator[UserError | None]:
        chosen = FORMATS[self.format_name or "text"]
        recordings = (self.recogniser.open(name, channel=self.channel) for name in names)
        for name, result in zip(names, self.recogniser.transcribe_all(recordings, self.diarisation), strict=True):
            if isinstance(result, Hypothesis):
                out = place_for(self.out_dir, draft_name(keys[name]), chosen.suffix, chosen.is_document)
                draft = Transcript.drafted(result, chosen.is_document if self.written is None else self.written)
                emit(chosen.render(draft, Target(name, keys[name], out, self.like)), out)
            yield None if isinstance(result, Hypothesis) else result

    def _fill_all(self, names: list[str], keys: dict[str, str]) -> Iterator[UserError | None]:
        for name in names:
            try:
                self._fill(Path(name), keys[name])
                yield None
            except UserError as error:
                yield error

    def _fill(self, path: Path, key: str) -> None:
        if self.format_name not in (None, "eaf"):
            raise UserError(f"{path} can only be filled into a copy.", f"For {self.format_name}, name its recording.")
        out = place_for(self.out_dir, draft_name(key), ".eaf", is_document=True)
        settings = self.tiers, self.channel, self.diarisation, self.written is not False
        emit(finish_elan(self.recogniser, ElanFile(path), out, *settings), out)


def _seconds(name: str) -> int:
    """Of the recording that a name stands for, or 0 if that is not known. Reading it will say why."""
    path = Path(name)
    try:
        if path.suffix.lower() == ".eaf":
            path = ElanFile(path).media(AudioIndex(path.parent, is_deep=False))[0]
        return int(probe_audio(path).seconds) if path.is_file() else 0
    except UserError:
        return 0
