"""Telling speech from noise and music, with Silero's voice activity detector."""

import importlib.util
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from asrtk.errors import UserError

WINDOW_SECONDS = 0.032
_RATE, _WINDOW, _CONTEXT = 16000, 512, 64  # as the network takes its samples
_MOST_WINDOWS = 512  # in one call
_MODEL = "data/silero_vad_16k_sequence.onnx"
_TARGET_RMS = 0.1
_FALL = 15 * math.log(10) / 20 * WINDOW_SECONDS  # of the running level's logarithm: 15 dB a second
_POSSIBLE, _LIKELY, _SURE = 0.25, 0.5, 0.99  # probabilities
_LIKELY_WINDOWS, _SURE_WINDOWS = 3, 6
_WORD_SECONDS, _NEARBY_SECONDS = 0.8, 2.5  # a steady sound this short, and this near to clear speech, is a word
_HELD_NOTE = 0.92  # the cosine between neighbouring spectra, which a voice seldom keeps up
_PITCH_BINS = slice(5, 260)  # 80 to 4,000 Hz

Span = tuple[float, float]  # start and end, in seconds


@cache
def installed_detector() -> Path:
    """Found without importing its package, which would load torch."""
    package = importlib.util.find_spec("silero_vad")
    if not (package and package.origin and (path := Path(package.origin).parent / _MODEL).is_file()):
        raise UserError(
            "Finding speech needs the silero-vad package.", "Run tools/install.sh, or pip install 'silero-vad>=6.3'."
        )
    return path


@cache
def _session(path: Path) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])


@dataclass
class _Stretch:
    """Counts over neighbouring windows that may all be speech."""

    start: int
    windows: int = 0
    likely: int = 0
    sure: int = 0
    held: int = 0
    has_died_away: bool = False  # as a word does, and a hum does not

    @property
    def may_be_a_note(self) -> bool:
        """The network often takes the first notes of a melody for speech, but is then seldom sure."""
        return self.sure < _SURE_WINDOWS and 2 * self.held >= self.windows


class SpeechDetector:
    """Follows one recording or stream, in pieces of any size. It levels what it hears, so the gain does not matter."""

    def __init__(self, sample_rate: int, may_be_music: bool = True, network: Path | None = None) -> None:
        self._may_be_music = may_be_music
        self._network = network or installed_detector()
        self._resampler = None if sample_rate == _RATE else soxr.ResampleStream(sample_rate, _RATE, 1)
        self._waiting = np.zeros(0, dtype=np.float32)
        self._last_windows = np.zeros((2, _WINDOW), dtype=np.float32)
        self._state = {name: np.zeros((1, 1, 128), dtype=np.float32) for name in "hc"}
        self._level = -math.inf
        self._heard = 0
        self._stretch = _Stretch(0)
        self._spans: list[Span] = []
        self._doubtful: list[Span] = []  # the latest stretches that may be notes or words
        self._clear_end = -math.inf  # of the last speech that was not in doubt

    def hear(self, samples: np.ndarray) -> None:
        """Take the next samples (N,)."""
        samples = samples.astype(np.float32, copy=False)
        held = np.concatenate([self._waiting, self._resampler.resample_chunk(samples) if self._resampler else samples])
        count = len(held) // _WINDOW
        self._waiting = held[count * _WINDOW :]
        for first in range(0, count, _MOST_WINDOWS):
            self._judge(held[: count * _WINDOW].reshape(count, _WINDOW)[first : first + _MOST_WINDOWS])

    def spans(self, after: float = 0.0) -> list[Span]:
        """The speech so far. Whatever ended before `after` seconds is forgotten."""
        self._spans = [span for span in self._spans if span[1] >= after]
        return self._spans + self._pending()[0]

    def _pending(self) -> tuple[list[Span], list[Span], float]:
        """If the present stretch ended here: the new spans of speech, the doubtful ones, and clear speech's end."""
        start, end = span = self._stretch.start * WINDOW_SECONDS, self._heard * WINDOW_SECONDS
        doubtful = [one for one in self._doubtful if start - one[1] < _NEARBY_SECONDS]
        is_likely = self._stretch.likely >= _LIKELY_WINDOWS
        if is_likely and not (self._may_be_music and self._stretch.may_be_a_note):
            return [*doubtful, span], [], end
        words = [span] if is_likely and self._stretch.has_died_away and end - start <= _WORD_SECONDS else []
        if start - self._clear_end < _NEARBY_SECONDS:
            return words, doubtful, self._clear_end
        return [], doubtful + words, self._clear_end

    def _judge(self, new_windows: np.ndarray) -> None:
        windows = np.concatenate([self._last_windows, self._levelled(new_windows)])
        self._last_windows = windows[-2:]
        inputs = np.hstack([windows[1:-1, -_CONTEXT:], windows[2:]])
        outputs = _session(self._network).run(["speech_probs", "hn", "cn"], {"input": inputs, **self._state})
        probabilities, self._state["h"], self._state["c"] = outputs
        measures = probabilities.ravel(), _steadiness(windows), windows[2:].std(axis=1)
        for probability, likeness, rms in zip(*(one.tolist() for one in measures), strict=True):
            if probability < _POSSIBLE:
                self._stretch.has_died_away = rms < _TARGET_RMS / 3
                speech, self._doubtful, self._clear_end = self._pending()
                self._spans += speech
                self._stretch = _Stretch(self._heard + 1)
            else:
                self._stretch.windows += 1
                self._stretch.likely += probability >= _LIKELY
                self._stretch.sure += probability >= _SURE
                self._stretch.held += likeness >= _HELD_NOTE
            self._heard += 1

    def _levelled(self, windows: np.ndarray) -> np.ndarray:
        """(N, S) -> (N, S). The level rises with the loudness at once, and falls steadily."""
        windows, fallen = windows - windows.mean(axis=1, keepdims=True), _FALL * np.arange(1, len(windows) + 1)
        levels = np.maximum.accumulate(np.maximum(np.log(windows.std(axis=1) + 1e-8) + fallen, self._level)) - fallen
        self._level = levels[-1]
        return windows * (_TARGET_RMS / np.exp(levels)).astype(np.float32)[:, None]


def _steadiness(windows: np.ndarray) -> np.ndarray:
    """(N + 2, S) -> (N,): how alike the spectra of each pair of windows and of the pair one window later are."""
    spectra = np.abs(np.fft.rfft(np.hstack([windows[:-1], windows[1:]]) * np.hanning(2 * _WINDOW)))[:, _PITCH_BINS]
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-9
    return (spectra[1:] * spectra[:-1]).sum(axis=1)


def speech_spans(
    samples: np.ndarray, sample_rate: int, may_be_music: bool = True, network: Path | None = None
) -> list[Span]:
    (detector := SpeechDetector(sample_rate, may_be_music, network)).hear(samples)
    return detector.spans()
