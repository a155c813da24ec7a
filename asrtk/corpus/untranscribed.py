"""Recordings with no transcripts, as utterances that are cut at their pauses."""

from collections.abc import Iterable
from pathlib import Path

from asrtk.audio.pauses import cut_at_pauses
from asrtk.audio.read import audio_blocks, probe_audio
from asrtk.audio.sources import source_file
from asrtk.corpus.audio_index import AudioIndex, is_audio
from asrtk.corpus.entries import Entry, Findings
from asrtk.corpus.folder import with_folder_names
from asrtk.errors import AudioError
from asrtk.kaldi.datadir import DataDir

_RATE = 16000  # at which pauses are looked for
_SHORTEST_SECONDS = 0.5


def cut_recordings(source: Path, most_seconds: float, channel: int | None) -> tuple[Findings, AudioIndex]:
    """`source` is a folder or a recording. One that is short enough stays whole."""
    findings, index = Findings(), AudioIndex(source if source.is_dir() else source.parent)
    for path in filter(is_audio, index.files if source.is_dir() else [source]):
        try:
            entries = [Entry(path, "", str(path))]
            if probe_audio(path).seconds > most_seconds:
                entries = [
                    Entry(path, "", f"{path} at {start:g} s", start=start, end=start + len(samples) / _RATE)
                    for start, samples in cut_at_pauses(audio_blocks(path, _RATE, channel), _RATE, most_seconds)
                    if len(samples) >= _SHORTEST_SECONDS * _RATE
                ]
        except AudioError as error:
            findings.skip("unreadable recordings", str(error))
            continue
        findings.entries += entries
        if not entries:
            findings.skip("recordings without speech", f"{path}: it is silent or steady throughout.")
    findings.entries = with_folder_names(findings.entries, index)
    return findings, index


def without_held_out(data: DataDir, held_out: Iterable[DataDir], findings: Findings) -> DataDir:
    """Leave out every utterance that overlaps one of theirs in the same file."""
    taken: dict[Path | str, list[tuple[float, float]]] = {}
    for other in held_out:
        for key in other.utterances if "wav.scp" in other.tables else ():
            taken.setdefault(_audio_of(other, key), []).append(other.segment(key)[1:])
    kept = []
    for key in data.utterances:
        _, start, end = data.segment(key)
        if any(start < last and first < end for first, last in taken.get(_audio_of(data, key), ())):
            findings.skip("held-out utterances", f"{key}: its audio is in a dev or test set.")
        else:
            kept.append(key)
    return data.subset(kept)


def _audio_of(data: DataDir, key: str) -> Path | str:
    source = data.source(data.segment(key).recording)
    return file.resolve() if (file := source_file(source)) else source
