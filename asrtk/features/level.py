"""Levelling, so that a quiet recording has the features of a loud one.

Loudness is measured on the features, between 300 and 3,400 Hz. So hum, wind and a telephone line hardly change it,
and an exported graph can level the filterbanks that it is given.
"""

import math
from functools import cache

import numpy as np

from asrtk.features.config import HOP_MS, FeatureConfig
from asrtk.features.mel import bin_centres

LOG_POWER_PER_DB = math.log(10) / 10
LOUD_FRAMES = 20  # an utterance's level is the loudness that this many frames reach, which a click does not
RANGE_DB = 70.0  # nothing lies further below the level than this
_SPEECH_BAND = (300, 3400)  # Hz
_TARGETS = {"fbank": 3.5, "mfcc": 1.5, "whisper": 1.5}  # log power: about that of speech at -25 dBFS
_FALL = 15 * LOG_POWER_PER_DB * HOP_MS / 1000  # of the running level: 15 dB a second


def target(config: FeatureConfig) -> float:
    return _TARGETS[config.kind]


def floor(config: FeatureConfig) -> float:
    return target(config) - RANGE_DB * LOG_POWER_PER_DB


@cache
def speech_bins(config: FeatureConfig) -> slice:
    low, high = np.searchsorted(bin_centres(config), _SPEECH_BAND).tolist()
    return slice(low, high) if low < high else slice(None)


def loudness(feats: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Log mel features or MFCCs (T, D) -> each frame's log power (T,)"""
    if config.kind == "mfcc":
        return feats[:, 0]
    return np.log(np.exp(feats[:, speech_bins(config)], dtype=np.float64).sum(axis=1))


def utterance_level(feats: np.ndarray, config: FeatureConfig) -> float:
    """Of a very short utterance, it is the median."""
    ranked = np.sort(loudness(feats, config))[::-1]
    return float(ranked[min(LOUD_FRAMES - 1, len(ranked) // 2)])


def running_level(feats: np.ndarray, config: FeatureConfig, before: float = -math.inf) -> np.ndarray:
    """(T, D) -> (T,). It rises with the loudness at once and falls steadily, so it needs no later frame.

    `before` is its value at the frame before the first.
    """
    fallen = _FALL * np.arange(1, len(feats) + 1)
    return np.maximum.accumulate(np.maximum(loudness(feats, config) + fallen, before)) - fallen


def levelled(feats: np.ndarray, level: float | np.ndarray, config: FeatureConfig) -> np.ndarray:
    """(T, D), and their level, which is a number or (T,) -> (T, D)"""
    gain = (target(config) - np.reshape(level, (-1, 1))).astype(np.float32)
    if config.kind == "mfcc":  # only the log energy depends on the gain
        return np.hstack([np.maximum(feats[:, :1] + gain, floor(config)), feats[:, 1:]])
    return np.maximum(feats + gain, floor(config))
