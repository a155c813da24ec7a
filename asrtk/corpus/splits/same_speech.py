"""The fingerprints of a data directory's utterances, and looking for those utterances in other audio."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from asrtk.audio.fingerprint import (
    SAMPLE_RATE,
    SURE_SECONDS,
    Fingerprint,
    FingerprintIndex,
    Match,
    audio_codes,
    load_fingerprints,
    save_fingerprints,
)
from asrtk.audio.read import resample
from asrtk.audio.sources import without_speed
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import file_state, read_utterances

CACHE = ".asrtk-fingerprints.npz"


def utterance_codes(data: DataDir, keys: Sequence[str]) -> Iterator[tuple[str, np.ndarray, Fingerprint]]:
    """The `audio_codes` of those that have readable audio. A copy at another speed gets its original's."""
    for key, samples in read_utterances(data, keys, SAMPLE_RATE) if "wav.scp" in data.tables else ():
        if isinstance(samples, np.ndarray):
            speed = without_speed(data.tables["wav.scp"][data.segment(key).recording])[1]
            yield key, *audio_codes(resample(samples, SAMPLE_RATE, SAMPLE_RATE * speed))


def fingerprints_of(data: DataDir, cache: Path | None = None) -> dict[str, Fingerprint]:
    """By utterance. `cache` is a file that keeps them by their audio, so that each is computed once."""
    if "wav.scp" not in data.tables:
        return {}
    known: dict[str, Fingerprint] = {}
    with suppress(UserError):
        known = load_fingerprints(cache) if cache else {}
    names = {key: _audio_name(data, key) for key in data.utterances}
    new = {names[key]: one for key, _, one in utterance_codes(data, [k for k in names if names[k] not in known])}
    known |= new
    if cache and new:
        with suppress(OSError):  # the directory may be someone else's
            save_fingerprints({name: known[name] for name in names.values() if name in known}, cache)
    return {key: known[name] for key, name in names.items() if name in known}


def _audio_name(data: DataDir, key: str) -> str:
    recording, start, end = data.segment(key)
    source = data.source(recording)
    return hashlib.sha256(repr([source, file_state(source), start, end]).encode()).hexdigest()[:24]


def shared_speech(
    data: DataDir, keys: Sequence[str], prints: Mapping[str, Fingerprint], least_seconds: float = SURE_SECONDS
) -> Iterator[tuple[str, Match]]:
    """Each of these utterances, with each fingerprint that shares its speech."""
    index = FingerprintIndex(prints)
    for key, codes, _ in utterance_codes(data, keys) if prints else ():
        for match in index.matches(codes, least_seconds):
            yield key, match
