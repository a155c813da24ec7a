"""What tells where a sentence ends, and how: the words, the pauses, and the sound of a word's end."""

from collections.abc import Sequence

import numpy as np

from asrtk.text.timed import TimedLabel
from asrtk.written.classifier import Cues

NO_VALUES = np.zeros(0, dtype=np.float32)
_PAUSE_KNOTS = np.array([0.0, 0.1, 0.2, 0.3, 0.45, 0.7, 1.2])  # seconds
_TAIL_SECONDS = (-0.2, 0.1)
_SOUND_SIZE = 3.0  # its usual norm, beside features that are 0 or 1
_MOST_LETTERS = 6  # of a prefix or suffix


def word_sounds(words: Sequence[TimedLabel], frames: np.ndarray, frame_ms: float) -> np.ndarray:
    """Normalised frames (T, D) -> their mean around each word's end (N, D), which carries the tune."""
    sounds = np.zeros((len(words), frames.shape[1]), dtype=np.float32)
    for row, word in enumerate(words):
        first, last = (int((word.end + shift) * 1000 / frame_ms) for shift in _TAIL_SECONDS)
        sounds[row] = frames[min(max(first, 0), len(frames) - 1) : max(1, last)].mean(axis=0)
    return sounds * np.float32(_SOUND_SIZE / frames.shape[1] ** 0.5)


def break_cues(words: Sequence[TimedLabel], place: int, sound: np.ndarray = NO_VALUES) -> Cues:
    """For what stands between a word and the next."""
    word = words[place]
    following = words[place + 1]
    names = [*_named("word", word.text, is_suffix=True), *_named("next", following.text, is_suffix=False)]
    names += [f"next-ends {following.text[-size:]}" for size in (2, 3)]
    names += [f"before-ends {words[place - 1].text[-size:]}" for size in (2, 3) if place]
    pause = (following.start - word.end - _PAUSE_KNOTS[:-1]) / np.diff(_PAUSE_KNOTS)
    return Cues(names, np.concatenate([2 * pause.clip(0, 1), sound], dtype=np.float32))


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
