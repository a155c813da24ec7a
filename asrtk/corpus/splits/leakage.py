"""Keeping the speech of dev and test out of further data."""

import os
from collections.abc import Mapping, Sequence

from asrtk.audio.fingerprint import SURE_SECONDS, Fingerprint
from asrtk.corpus.splits.origins import audio_of
from asrtk.corpus.splits.same_speech import fingerprints_of, shared_speech
from asrtk.kaldi.datadir import DataDir

_LEAST_UNTRANSCRIBED_SECONDS = 0.6  # such speech is cut anywhere, and is no loss


def held_out_copies(
    prints: Mapping[str, Fingerprint], held_out: Sequence[DataDir], least_seconds: float = SURE_SECONDS
) -> dict[str, str]:
    """The fingerprinted utterances that sound the same as one of theirs, each with the reason."""
    return {
        match.key: f"It holds the speech of {key}, which is in {other.path}."
        for other in held_out
        for key, match in shared_speech(other, other.utterances, prints, least_seconds)
    }


def held_out_utterances(data: DataDir, held_out: Sequence[DataDir]) -> dict[str, str]:
    """Those copies, and the utterances that overlap one of theirs in the same file."""
    least_seconds = SURE_SECONDS if "text" in data.tables else _LEAST_UNTRANSCRIBED_SECONDS
    reasons = held_out_copies(fingerprints_of(data), held_out, least_seconds) if held_out else {}
    taken: dict[str, list[tuple[float, float]]] = {}
    for other in held_out:
        for key in other.utterances if "wav.scp" in other.tables else ():
            taken.setdefault(_real_audio(other, key), []).append(other.segment(key)[1:])
    for key in data.utterances if taken else ():
        _, start, end = data.segment(key)
        if any(start < last and first < end for first, last in taken.get(_real_audio(data, key), ())):
            reasons[key] = "Its audio is in a dev or test set."
    return reasons


def _real_audio(data: DataDir, key: str) -> str:
    return os.path.realpath(audio_of(data, key))
