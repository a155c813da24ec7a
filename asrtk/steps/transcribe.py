"""Transcribing users' files: recordings, folders of them, and annotation files that are not finished."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Literal

from asrtk import progress
from asrtk.audio.kinds import is_audio
from asrtk.audio.read import forecast_seconds
from asrtk.corpus.audio_index import AudioIndex, walk
from asrtk.corpus.formats.documents import open_document
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.errors import AudioError, UserError
from asrtk.inference.archive import FINISHED_SUFFIXES, still_to_draft
from asrtk.inference.completion import Completion
from asrtk.inference.destination import draft_name, emit, place_for, short_names
from asrtk.inference.diarisation import Diarisation
from asrtk.inference.elan_completion import finish_elan
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.textgrid_completion import finish_textgrid
from asrtk.text.leave_out import OTHER_LANGUAGE

log = logging.getLogger(__name__)
_FINISHERS = {"eaf": finish_elan, "textgrid": finish_textgrid}


@dataclass(frozen=True)
class Transcriber:
    recogniser: Recogniser
    format_name: str | None = None
    out_dir: Path | None = None
    channel: int | None = None
    tiers: Sequence[str] = ()
    diarisation: Diarisation | Literal["channels"] | None = None
    written: bool | None = None  # by default, the formats that people read are
    like: Template | None = None
    beside: bool = False  # each draft goes beside its recording, unless that has a transcript or a draft

    def run(self, names: Sequence[str]) -> Iterator[UserError]:
        """Write or print each file's result, in order, and yield why any could not be made."""
        files = []
        for name in names:
            found = [str(path) for path in walk(Path(name)) if is_audio(path)] if os.path.isdir(name) else [name]
            if not found:
                yield UserError(f"There are no recordings in {name}.", "Check the path.")
            elif self.beside and not _is_annotation(name):
                found = [*map(str, still_to_draft(Path(name), FORMATS[self._format].suffix, self.tiers))]
            files += found
        files = [*dict.fromkeys(files)] if self.beside else files
        keys = {name: Path(name).stem for name in files} if self.beside else short_names(files)
        with progress.showing("transcribe", sum(map(_seconds, files)), "seconds"):
            for is_annotation, group in groupby(files, key=_is_annotation):
                yield from (self._finish_all if is_annotation else self._transcribe_all)(list(group), keys)

    @property
    def _format(self) -> str:
        return self.format_name or ("eaf" if self.beside else "text")

    def _place(self, name: str, key: str, format_name: str) -> Path:
        chosen = FORMATS[format_name]
        folder = Path(name).parent if self.beside else self.out_dir
        return place_for(folder, draft_name(key), chosen.suffix, chosen.is_document)

    def _transcribe_all(self, names: list[str], keys: dict[str, str]) -> Iterator[UserError]:
        chosen = FORMATS[self._format]
        for name, result in zip(names, self._results(names), strict=True):
            if isinstance(result, AudioError):
                yield result
                continue
            out = self._place(name, keys[name], self._format)
            draft = Transcript.drafted(result, chosen.is_document if self.written is None else self.written)
            emit(chosen.render(draft, Target(name, keys[name], out, self.like)), out)
            _tell_of_other_language(name, result)

    def _results(self, names: list[str]) -> Iterator[Hypothesis | AudioError]:
        if self.diarisation != "channels":
            recordings = (self.recogniser.open(name, channel=self.channel) for name in names)
            yield from self.recogniser.transcribe_all(recordings, self.diarisation)
            return
        for name in names:
            try:
                yield self.recogniser.transcribe(name, speakers="channels")
            except AudioError as error:
                yield error

    def _finish_all(self, names: list[str], keys: dict[str, str]) -> Iterator[UserError]:
        for name in names:
            try:
                self._finish(name, keys[name])
            except UserError as error:
                yield error

    def _finish(self, name: str, key: str) -> None:
        kind = Path(name).suffix[1:].lower()
        if self.format_name not in (None, kind) and not self.beside:
            raise UserError(f"{name} can only be filled into a copy.", f"For {self.format_name}, name its recording.")
        if self.diarisation == "channels":
            raise UserError(f"{name} cannot be finished from all channels at once.", "Use --channel with --tier.")
        out = self._place(name, key, kind)
        how = Completion(self.recogniser, self.tiers, self.channel, self.diarisation, self.written is not False)
        emit(_FINISHERS[kind](how, Path(name), out), out)


def _is_annotation(name: str) -> bool:
    return name.lower().endswith(FINISHED_SUFFIXES)


def _tell_of_other_language(name: str, result: Hypothesis) -> None:
    if seconds := sum(word.end - word.start for word in result.words if word.text == OTHER_LANGUAGE):
        remedy = "To have words for all of it, add --set other_language_below=0."
        log.info("%s: %.0f s are marked as another language. %s", name, seconds, remedy)


def _seconds(name: str) -> int:
    """Of the recording that a name stands for, or 0 if that is not known. Reading it will say why."""
    if not _is_annotation(name):
        return forecast_seconds(Path(name))
    try:
        media = open_document(Path(name)).media(AudioIndex(Path(name).parent, is_deep=False))[0]
    except (UserError, OSError):
        return 0
    return forecast_seconds(media) if media else 0
