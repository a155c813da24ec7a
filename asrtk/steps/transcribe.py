"""Transcribing users' files: recordings, folders of them, and ELAN files with blank segments."""

import logging
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby
from pathlib import Path

from tqdm import tqdm

from asrtk import progress
from asrtk.audio.read import probe_audio
from asrtk.corpus.audio_index import AudioIndex, is_audio, walk
from asrtk.corpus.elan import ElanFile
from asrtk.corpus.elan_writing import blank_slots, filled_elan
from asrtk.errors import AudioError, UserError
from asrtk.files import whole_file
from asrtk.inference.formats import FORMATS, Transcript
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser

log = logging.getLogger(__name__)

STANDARD_OUTPUT = Path("-")


@dataclass(frozen=True)
class Transcriber:
    recogniser: Recogniser
    format_name: str | None = None
    out_dir: Path | None = None
    channel: int | None = None
    tiers: Sequence[str] = ()

    def run(self, names: Sequence[str]) -> Iterator[UserError]:
        """Write or print each file's result, in order, and yield why any could not be made."""
        files = []
        for name in names:
            found = [str(path) for path in walk(Path(name)) if is_audio(path)] if os.path.isdir(name) else [name]
            files += found
            if not found:
                yield UserError(f"There are no recordings in {name}.", "Check the path.")
        keys = _short_names(files)
        with progress.showing("transcribe", sum(map(_seconds, files)), "seconds"):
            for is_elan, group in groupby(files, key=lambda name: name.lower().endswith(".eaf")):
                yield from filter(None, (self._fill_all if is_elan else self._transcribe_all)(list(group), keys))

    def _transcribe_all(self, names: list[str], keys: dict[str, str]) -> Iterator[UserError | None]:
        chosen = FORMATS[self.format_name or "text"]
        recordings = (self.recogniser.open(name, channel=self.channel) for name in names)
        for name, result in zip(names, self.recogniser.transcribe_all(recordings), strict=True):
            if isinstance(result, Hypothesis):
                out = self._place(keys[name], chosen.suffix, chosen.is_document)
                _emit(chosen.render(Transcript(result, name, keys[name], out)), out)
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
        file = ElanFile(path)
        audio, offset = file.media(index := AudioIndex(path.parent, is_deep=False))
        slots = sorted(blank_slots(file, self.tiers), key=lambda slot: slot.annotation)
        spans = [(slot.annotation.start + offset, slot.annotation.end + offset) for slot in slots]
        results = [*self.recogniser.transcribe_all(self.recogniser.open(audio, channel=self.channel).stretches(spans))]
        texts = [result.text if isinstance(result, Hypothesis) else "" for result in results]
        if failures := [result for result in results if isinstance(result, AudioError)]:
            log.warning(
                "%s: %d segments have no usable audio, and stay blank. %s", path, len(failures), failures[0].cause
            )
        out = self._place(key, ".eaf", is_document=True)
        _emit(filled_elan(file, slots, texts, file.linked_media(index), out), out)
        log.info("%s: filled %d of %d blank segments.", path, sum(map(bool, texts)), len(texts))

    def _place(self, key: str, suffix: str, is_document: bool) -> Path:
        """No file is ever replaced: it may hold someone's corrections."""
        if self.out_dir == STANDARD_OUTPUT or (self.out_dir is None and not is_document):
            return STANDARD_OUTPUT
        marks = (["", ".asrtk"][number] if number < 2 else f".asrtk-{number}" for number in count())
        paths = ((self.out_dir or Path()) / f"{key}{mark}{suffix}" for mark in marks)
        return next(path for path in paths if not os.path.lexists(path))


def _seconds(name: str) -> int:
    """Of the recording that a name stands for, or 0 if that is not known. Reading it will say why."""
    path = Path(name)
    try:
        if path.suffix.lower() == ".eaf":
            path = ElanFile(path).media(AudioIndex(path.parent, is_deep=False))[0]
        return int(probe_audio(path).seconds) if path.is_file() else 0
    except UserError:
        return 0


def _emit(content: bytes, out: Path) -> None:
    with tqdm.external_write_mode():
        if out == STANDARD_OUTPUT:
            sys.stdout.write(content.decode(errors="surrogateescape"))
        else:
            with whole_file(out) as scratch:
                scratch.write_bytes(content)
            print(out)
        sys.stdout.flush()


def _short_names(names: list[str]) -> dict[str, str]:
    """Each file's stem. Where stems are the same, the suffix or the folders that tell them apart are added."""
    paths = {name: Path(os.path.abspath(name)) for name in names}
    keys = {name: path.stem for name, path in paths.items()}
    for depth in range(2, max((len(path.parts) for path in paths.values()), default=0) + 2):
        counts = Counter(key for key, _ in set(zip(keys.values(), paths.values(), strict=True)))
        siblings = Counter((path.parent, path.stem) for path in set(paths.values()))
        for name, path in paths.items():
            if counts[keys[name]] > 1:
                last = path.name if siblings[path.parent, path.stem] > 1 else path.stem
                keys[name] = "-".join([*path.parts[1:][-depth:-1], last])
    return keys
