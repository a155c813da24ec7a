"""A microphone for each speaker: silencing in each channel what has leaked into it from the others."""

from collections.abc import Iterable, Iterator

import numpy as np

from asrtk.audio.pauses import FRAMES_PER_SECOND, frame_levels, moving_mean

_SMOOTHING_FRAMES = 15
_LOUD_DB = 20.0  # within this of a channel's loudest speech
_ABOVE_NOISE_DB = 6.0
_ABOVE_LEAK_DB = 6.0
_LEAST_CONTRAST_DB = 6.0  # between a voice in its own microphone and in another's
_MARGIN_FRAMES = 41  # around a speaker's own speech


def channel_levels(blocks: Iterable[np.ndarray], sample_rate: int) -> np.ndarray:
    """One channel's samples -> its smoothed level in dB (T,)."""
    hop = sample_rate // FRAMES_PER_SECOND
    held = np.zeros(0, dtype=np.float32)
    levels = [np.zeros(0)]
    for block in blocks:
        held = np.concatenate([held, block])
        levels.append(frame_levels(held, sample_rate))
        held = held[len(held) // hop * hop :]
    power = 10 ** (np.concatenate([*levels, [-200.0]]) / 10)
    return 10 * np.log10(moving_mean(power, _SMOOTHING_FRAMES))


def own_speech(levels: np.ndarray) -> np.ndarray | None:
    """Levels (C, T) -> where each channel's own speaker speaks (C, T). None if the channels all hear the same.

    A leak is the other microphone's sound at a fixed lower level, so it shows as the lowest difference between the two.
    That holds whatever their gains are.
    """
    is_loud = levels > np.percentile(levels, 99.5, axis=1, keepdims=True) - _LOUD_DB
    leaks = np.array(
        [[np.percentile((own - other)[loud], 2) for other, loud in zip(levels, is_loud, strict=True)] for own in levels]
    )
    is_leaked_into = (leaks + leaks.T < -_LEAST_CONTRAST_DB) | (leaks < -_LEAST_CONTRAST_DB)
    if not is_leaked_into.any():
        return None
    is_own = levels > np.percentile(levels, 5, axis=1, keepdims=True) + _ABOVE_NOISE_DB
    for channel, other in np.argwhere(is_leaked_into):
        contrast = max(_LEAST_CONTRAST_DB, -leaks[channel, other] - leaks[other, channel])
        is_own[channel] &= levels[channel] - levels[other] > leaks[channel, other] + max(_ABOVE_LEAK_DB, contrast / 4)
    return np.array([moving_mean(own, _MARGIN_FRAMES) > 0.15 for own in is_own])


def gated(blocks: Iterable[np.ndarray], is_kept: np.ndarray, sample_rate: int) -> Iterator[np.ndarray]:
    """Yield the blocks, with zeros in the frames (T,) that are not kept."""
    hop = sample_rate // FRAMES_PER_SECOND
    offset = 0
    for block in blocks:
        yield block * is_kept.take((offset + np.arange(len(block))) // hop, mode="clip")
        offset += len(block)
