"""Recordings with no transcripts, as utterances that are cut at their pauses."""

from collections.abc import Iterable
from pathlib import Path

from asrtk.audio.pauses import cut_at_pauses, speech_in
from asrtk.audio.read import audio_blocks, probe_audio, read_audio
from asrtk.corpus.audio_index import is_audio
from asrtk.corpus.entries import Entry, Findings
from asrtk.errors import AudioError

_RATE = 16000  # at which pauses are looked for
_SHORTEST_SECONDS = 0.5


def cut_recordings(
    files: Iterable[Path], most_seconds: float, channel: int | None, detect_speech: bool, findings: Findings
) -> None:
    """Add their utterances to `findings`. A recording that is short enough stays whole, if it has any speech."""
    for path in filter(is_audio, files):
        try:
            entries = [Entry(path, "", str(path))]
            if probe_audio(path).seconds > most_seconds:
                excerpts = cut_at_pauses(audio_blocks(path, _RATE, channel), _RATE, most_seconds, detect_speech)
                entries = [
                    Entry(path, "", f"{path} at {start:g} s", start=start, end=start + len(samples) / _RATE, file=path)
                    for start, samples in excerpts
                    if len(samples) >= _SHORTEST_SECONDS * _RATE
                ]
            elif detect_speech and not speech_in(read_audio(path, _RATE, channel), _RATE):
                entries = []
        except AudioError as error:
            findings.skip("unreadable recordings", str(error))
            continue
        findings.entries += entries
        if not entries:
            findings.skip("recordings without speech", f"{path}: no speech was found in it.")
