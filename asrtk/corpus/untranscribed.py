"""Recordings with no transcripts, as utterances that are cut at their pauses."""

from pathlib import Path

from asrtk.audio.pauses import cut_at_pauses
from asrtk.audio.read import audio_blocks, probe_audio
from asrtk.corpus.audio_index import AudioIndex, is_audio
from asrtk.corpus.entries import Entry, Findings
from asrtk.corpus.folder import with_folder_names
from asrtk.errors import AudioError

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
