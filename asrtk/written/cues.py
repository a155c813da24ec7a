"""What tells where a segment or a sentence ends, and how: the words, the pauses, and the sound around them."""

from collections.abc import Sequence

import numpy as np

from asrtk.text.timed import TimedLabel
from asrtk.written.classifier import Classifier, Cues

NO_VALUES = np.zeros(0, dtype=np.float32)
_PAUSE_KNOTS = np.array([0.0, 0.1, 0.2, 0.3, 0.45, 0.7, 1.2])  # seconds
_TAIL_SECONDS = (-0.2, 0.1)
_ONSET_SECONDS = (0.0, 0.2)
_CUT_NAMES = [f"cut {number}" for number in range(8)]  # several, so that the prior lets them weigh much
_SOUND_SIZE = 3.0  # its usual norm, beside features that are 0 or 1
_MOST_LETTERS = 6  # of a prefix or suffix


def word_sounds(words: Sequence[TimedLabel], frames: np.ndarray, frame_ms: float) -> np.ndarray:
    """Normalised frames (T, D) -> their means around each word's end and start (N, 2, D), which carry the tune."""

    def mean_around(seconds: float, shifts: tuple[float, float]) -> np.ndarray:
        first, last = (int((seconds + shift) * 1000 / frame_ms) for shift in shifts)
        return frames[min(max(first, 0), len(frames) - 1) : max(1, last)].mean(axis=0)

    sounds = [[mean_around(word.end, _TAIL_SECONDS), mean_around(word.start, _ONSET_SECONDS)] for word in words]
    scale = _SOUND_SIZE / frames.shape[1] ** 0.5
    return np.array(sounds, dtype=np.float32).reshape(len(words), 2, frames.shape[1]) * np.float32(scale)


def text_cues(words: Sequence[str], place: int) -> Cues:
    """For what stands between a word and the next, from the words alone."""
    word = words[place]
    following = words[place + 1]
    names = [*_named("word", word, is_suffix=True), *_named("next", following, is_suffix=False)]
    names += [f"next-ends {following[-size:]}" for size in (2, 3)]
    names += [f"before-ends {words[place - 1][-size:]}" for size in (2, 3) if place]
    return Cues(names, NO_VALUES)


def gap_cues(words: Sequence[TimedLabel], place: int, from_text: Classifier | None) -> Cues:
    """The same with the pause, and with what a classifier that has read other text expects there."""
    first = max(0, place - 1)
    cues = text_cues([word.text for word in words[first : place + 2]], place - first)
    pause = (words[place + 1].start - words[place].end - _PAUSE_KNOTS[:-1]) / np.diff(_PAUSE_KNOTS)
    expected = from_text.scores(cues) if from_text else np.zeros(0)
    centred = expected - expected.sum() / max(1, len(expected))
    return Cues(cues.names, np.concatenate([2 * pause.clip(0, 1), centred], dtype=np.float32))


def with_more(cues: Cues, *values: np.ndarray, is_cut: bool = False) -> Cues:
    """`is_cut` says that a segment ends there."""
    return Cues([*cues.names, *(_CUT_NAMES if is_cut else ())], np.concatenate([cues.values, *values]))


def sentence_cues(words: Sequence[TimedLabel], sound: np.ndarray = NO_VALUES) -> Cues:
    """For the marks around a sentence. `sound` is that of its last word."""
    names = {name for word in words for name in _named("any", word.text, is_suffix=True)}
    names |= {*_named("first", words[0].text, is_suffix=False), *_named("last", words[-1].text, is_suffix=True)}
    return Cues(sorted(names), sound)


def case_cues(word: str) -> Cues:
    """A name keeps its capital when it takes a suffix."""
    return Cues(_named("word", word, is_suffix=False), NO_VALUES)


def _named(role: str, word: str, is_suffix: bool) -> list[str]:
    sizes = range(1, min(len(word), _MOST_LETTERS) + 1)
    return [f"{role} {word}", *(f"{role} -{word[-n:]}" if is_suffix else f"{role} {word[:n]}-" for n in sizes)]
