"""Keeping the audio of dev and test out of further data."""

from collections.abc import Iterable
from pathlib import Path

from asrtk.audio.sources import source_file
from asrtk.corpus.entries import Findings
from asrtk.kaldi.datadir import DataDir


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
