"""How well a transcript fits its audio, and which fit so badly that they are probably wrong."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from asrtk.gmm.units import SILENCE

_SPEECH_MARGIN = 3.0  # in log likelihood over silence: such a frame is speech, whatever it is aligned to
_SPEAKER_PRIOR = 3  # utterances. A speaker with few is judged mostly against the whole corpus.
_LENGTH_POWER = 0.3  # a longer utterance's score varies less by chance
_LEAST_DEVIATIONS = 2.4
_SHARE_OF_DECOYS = 0.3  # of how far a wrong transcript falls in this corpus
_MOST_DECOYS, _FEWEST_UTTERANCES = 60, 10
_MAD_TO_DEVIATION = 1.4826


class Fit(NamedTuple):
    score: float
    frames: int


def transcript_score(likelihoods: np.ndarray, pdfs: np.ndarray) -> float:
    """From each frame's log likelihoods (T, P) and its aligned state (T,). It is 0 at best.

    It counts the states that fit a frame better than the aligned one, which says little of the voice or the noise.
    """
    ranks = (likelihoods > likelihoods[np.arange(len(pdfs)), pdfs][:, None]).sum(axis=1)
    is_speech = (pdfs != SILENCE) | (likelihoods.max(axis=1) - likelihoods[:, SILENCE] > _SPEECH_MARGIN)
    return 0.0 - float(np.sqrt(ranks[is_speech]).sum() / max(1, is_speech.sum()))


def choose_decoys(texts: Mapping[str, str]) -> dict[str, str]:
    """For some utterances, another of about the same length. Its transcript shows how a wrong one scores."""
    keys = sorted(texts, key=lambda key: (len(texts[key]), texts[key]))
    pairs = [(a, b) for a, b in zip(keys, keys[1:], strict=False) if texts[a] != texts[b]]
    return dict(pairs[:: -(-len(pairs) // _MOST_DECOYS) or 1])


def find_suspects(
    fits: Mapping[str, Fit], decoys: Mapping[str, float], speaker_of: Callable[[str], str]
) -> dict[str, float]:
    """The doubtful utterances, each with how many deviations its score lies below its speaker's."""
    if len(fits) < _FEWEST_UTTERANCES:
        return {}
    usual_score, usual_frames = np.median([*fits.values()], axis=0)
    by_speaker = defaultdict(list)
    for key, fit in fits.items():
        by_speaker[speaker_of(key)].append(fit.score - usual_score)
    offsets = {name: np.median(own) * len(own) / (len(own) + _SPEAKER_PRIOR) for name, own in by_speaker.items()}

    def shortfall(key: str, score: float) -> float:
        return (
            float(usual_score + offsets[speaker_of(key)] - score) * (fits[key].frames / usual_frames) ** _LENGTH_POWER
        )

    shortfalls = {key: shortfall(key, fit.score) for key, fit in fits.items()}
    deviation = max(1e-3, _MAD_TO_DEVIATION * float(np.median(np.abs([*shortfalls.values()]))))
    of_wrong = float(np.median([shortfall(key, score) for key, score in decoys.items()] or [0.0]))
    limit = max(_LEAST_DEVIATIONS * deviation, _SHARE_OF_DECOYS * of_wrong)
    return {key: value / deviation for key, value in shortfalls.items() if value > limit}
