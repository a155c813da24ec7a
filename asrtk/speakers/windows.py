"""A recording as overlapping windows, each with up to three local speakers and an embedding of each one's voice."""

from typing import NamedTuple

import numpy as np

from asrtk.audio.read import LiveResampler
from asrtk.speakers.networks import FIRST_FRAME, FRAME, POWERSET, RATE, WINDOW, SpeakerNetworks

FRAME_SECONDS = FRAME / RATE
_STEP = WINDOW // 2  # a shorter one costs more, and was no better
_LEAST_FRAMES = 6  # of a local speaker
_LEAST_CLEAN_FRAMES = 18  # with fewer, her overlapped speech is embedded too


class LocalSpeaker(NamedTuple):
    window: int
    first_frame: int  # in the recording
    activity: np.ndarray  # (T,) the probability that she speaks in each frame of the window
    embedding: np.ndarray  # (D,) of length 1
    clean_seconds: float  # in which nobody else speaks


class WindowCollector:
    """It holds one window of audio, and about 5 MB for each hour that it has heard."""

    def __init__(self, networks: SpeakerNetworks, sample_rate: int) -> None:
        self.speakers: list[LocalSpeaker] = []
        self._counts: list[tuple[int, np.ndarray]] = []  # each window's first frame, and P(at least 1 and 2 speak)
        self._networks = networks
        self._resample = LiveResampler(sample_rate, RATE)
        self._held = np.zeros(0, dtype=np.float32)
        self._offset = 0  # of what is held
        self._next = 0  # where the next window starts

    def hear(self, samples: np.ndarray) -> None:
        self._held = np.concatenate([self._held, self._resample(samples)])
        while self._next + WINDOW <= self._offset + len(self._held):
            self._add_window(self._next)
            self._next += _STEP
        done = max(0, len(self._held) - WINDOW)
        self._held = self._held[done:]
        self._offset += done

    def finish(self) -> np.ndarray:
        """Add a last window, and return the probability (T, 2) that at least one and at least two people speak."""
        self._add_window(self._offset)
        frames = (self._offset + len(self._held)) // FRAME + 1
        return self.averaged(self._counts, frames, 2)

    def averaged(self, parts: list[tuple[int, np.ndarray]], frames: int, columns: int) -> np.ndarray:
        """Windows' first frames and values (T, C) -> their mean (frames, C), in which a window's middle counts most."""
        taper = np.hamming(len(self._counts[0][1]))[:, None].astype(np.float32)
        sums = np.zeros((frames + len(taper) + 1, columns), dtype=np.float32)
        weights = np.full((len(sums), 1), 1e-9, dtype=np.float32)
        for first, _ in self._counts:
            weights[first : first + len(taper)] += taper
        for first, values in parts:
            sums[first : first + len(taper)] += taper * values
        return (sums / weights)[:frames]

    def _add_window(self, start: int) -> None:
        samples = self._held[start - self._offset :][:WINDOW]
        samples = np.pad(samples, (0, WINDOW - len(samples)))
        classes = self._networks.segmentation(samples)
        first_frame = round((start + FIRST_FRAME) / FRAME)
        speaks = POWERSET[classes.argmax(axis=1)] > 0
        frame_of_sample = ((np.arange(WINDOW) - FIRST_FRAME) // FRAME).clip(0, len(classes) - 1)
        for own, activity in zip(speaks.T, (classes @ POWERSET).T, strict=True):
            is_clean = own & (speaks.sum(axis=1) == 1)
            is_used = is_clean if is_clean.sum() >= _LEAST_CLEAN_FRAMES else own
            if is_used.sum() >= _LEAST_FRAMES:
                embedding = self._networks.embedding(samples[is_used[frame_of_sample]])
                seconds = float(is_clean.sum() * FRAME_SECONDS)
                local = LocalSpeaker(len(self._counts), first_frame, activity.astype(np.float16), embedding, seconds)
                self.speakers.append(local)
        at_least = POWERSET.sum(axis=1, keepdims=True) >= [1, 2]
        self._counts.append((first_frame, (classes @ at_least).astype(np.float16)))
