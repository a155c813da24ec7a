"""An open recording."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asrtk.errors import AudioError

BLOCK_SECONDS = 30
MAX_HOURS = 6
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1000, 768_000
MAX_CHANNELS = 32


class Sound(NamedTuple):
    sample_rate: int
    channels: int
    seconds: float  # 0 if only decoding can tell
    blocks: Iterator[np.ndarray]  # (N, channels) each
    channel: int | None = None  # the one of those that was asked for, from 1

    def within_limits(self, name: str) -> "Sound":
        if not MIN_SAMPLE_RATE <= self.sample_rate <= MAX_SAMPLE_RATE or self.channels > MAX_CHANNELS:
            raise AudioError(
                f"{name} has {self.channels} channels at {self.sample_rate} Hz.",
                f"The limits are {MAX_CHANNELS} channels, and {MIN_SAMPLE_RATE:,} to {MAX_SAMPLE_RATE:,} Hz.",
            )
        if self.seconds > MAX_HOURS * 3600:
            raise too_long(name)
        return self


def too_long(name: str) -> AudioError:
    return AudioError(
        f"{name} is longer than {MAX_HOURS} hours, or has a damaged header.", "Cut it up, or convert it again."
    )


def unreadable(name: str, reason: str) -> AudioError:
    return AudioError(
        f"{name} is damaged, or not audio that asrtk can read ({reason.rstrip('.')}).",
        "Convert it to WAV, FLAC, Ogg or MP3.",
    )
