"""How well a transcript fits its audio, and which fit so badly that they are probably wrong."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from asrtk.gmm.units import SILENCE

_SPEECH_MARGIN = 3.0  # in log likelihood over silence: such a frame is speech, whatever it is aligned to
_SPEAKER_PRIOR = 3  # utterances. A speaker with few is judged mostly against the whole corpus.
_LENGTH_POWER = 0.3  # a longer utterance's score varies less by chance
_LEAST_DEVIATIONS = 2.4
_CLEAR_LEAD = 3.0  # deviations by which a transcript must beat other utterances' to be let off
_DECOYS_EACH_WAY, _FEWEST_UTTERANCES = 4, 10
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


def choose_decoys(keys: Iterable[str], texts: Mapping[str, str]) -> dict[str, list[str]]:
    """For each key, other transcripts of about the same length. They show how a wrong one scores on its audio."""
    ranked = sorted(set(texts.values()), key=lambda text: (len(text), text))
    places = {text: place for place, text in enumerate(ranked)}
    near = {
        key: ranked[max(0, places[texts[key]] - _DECOYS_EACH_WAY) : places[texts[key]] + _DECOYS_EACH_WAY + 1]
        for key in keys
    }
    return {key: [text for text in found if text != texts[key]] for key, found in near.items()}


def find_suspects(
    fits: Mapping[str, Fit], speaker_of: Callable[[str], str], score_decoys: Callable[[list[str]], Mapping[str, float]]
) -> dict[str, float]:
    """The doubtful utterances, each with how many deviations its score lies below its speaker's.

    Shouts and odd voices score low too. They are let off if their transcript fits clearly better than decoys do.
    """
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
    low = {key: value for key, value in shortfalls.items() if value > _LEAST_DEVIATIONS * deviation}
    leads = {key: shortfall(key, score) - low[key] for key, score in (score_decoys(list(low)) if low else {}).items()}
    return {
        key: value / deviation for key, value in low.items() if leads.get(key, 0) < max(value, _CLEAR_LEAD * deviation)
    }
