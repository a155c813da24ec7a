"""Kaldi's filterbanks and MFCCs, and the inputs of pretrained encoders.

They are computed in numpy, so that an install without torch has the very same.
The tests compare them with torchaudio's and Kaldi's.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrtk.errors import AudioError
from asrtk.features.config import HOP_MS, WINDOW_MS, FeatureConfig, require_signal
from asrtk.features.level import levelled, utterance_level
from asrtk.features.mel import PREEMPHASIS, mel_filters

MAX_UTTERANCE_SECONDS = 600
LIFT = 32768  # keeps the quietest recording clear of the fixed floors under each kind of feature
_FLOOR = np.finfo(np.float32).eps
_LIFTER = 22


def compute_features(
    samples: np.ndarray, config: FeatureConfig, name: str = "The audio", for_stream: bool = False
) -> np.ndarray:
    """Samples (N,) in [-1, 1] -> features (T, D), where frame t is centred in the t-th 10 ms.

    `for_stream` leaves the levelling to a front end with a running level, as the utterance's depends on later frames.
    """
    require_signal(samples, config.sample_rate, name)
    if len(samples) > MAX_UTTERANCE_SECONDS * config.sample_rate:
        raise AudioError(f"{name} is longer than the limit of {MAX_UTTERANCE_SECONDS} s.", "Cut it at pauses.")
    feats = frame_features(samples, config)
    if config.level and not for_stream and config.kind != "waveform":  # the last is at unit variance already
        return levelled(feats, utterance_level(feats, config), config)
    return feats


def frame_features(samples: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """The same, for any samples that fill a frame, but not levelled yet."""
    samples = samples.astype(np.float32) * np.float32(LIFT if config.level else 1)
    hop, size = (config.sample_rate * ms // 1000 for ms in (HOP_MS, WINDOW_MS))
    count = (len(samples) + hop // 2) // hop
    if config.kind == "waveform":  # at zero mean and unit variance, in rows of 10 ms that store like any features
        normalised = (samples - samples.mean()) / np.sqrt(samples.var() + np.float32(1e-7))
        return np.pad(normalised, (0, -len(samples) % hop)).reshape(-1, hop)[:count]
    if config.kind == "whisper":
        return _whisper_mels(sliding_window_view(np.pad(samples, size // 2, "reflect"), size)[::hop], config)[:count]
    padded = np.pad(samples, (size // 2 - hop // 2, size), "symmetric")
    return kaldi_features(sliding_window_view(padded, size)[::hop][:count], config)


def kaldi_features(frames: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """Windows of samples (T, S) -> (T, D)"""
    frames = frames - frames.mean(axis=1, keepdims=True)
    emphasised = frames - np.float32(PREEMPHASIS) * np.hstack([frames[:, :1], frames[:, :-1]])
    size = 1 << (frames.shape[1] - 1).bit_length()
    power = _power(emphasised * (np.hanning(frames.shape[1]) ** 0.85).astype(np.float32), size)
    log_mels = np.log(np.maximum(power @ mel_filters(config, size), _FLOOR))
    if config.kind == "fbank":
        return log_mels
    cepstra = log_mels @ _liftered_dct(config.num_mel_bins, config.num_ceps)
    cepstra[:, 0] = np.log(np.maximum(np.square(frames).sum(axis=1), _FLOOR))
    return cepstra


def _whisper_mels(frames: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """The natural log of the mel power, within 80 dB of its peak. The front end puts it on Whisper's scale."""
    size = frames.shape[1]
    power = _power(frames * np.hanning(size + 1)[:-1].astype(np.float32), size) @ mel_filters(config, size)
    log_power = np.log(np.maximum(power, np.float32(1e-10)))
    return np.maximum(log_power, log_power.max() - np.float32(8 * math.log(10)))


def _power(frames: np.ndarray, size: int) -> np.ndarray:
    spectra = np.fft.rfft(frames, size)
    return (np.square(spectra.real) + np.square(spectra.imag)).astype(np.float32, copy=False)


@cache
def _liftered_dct(bins: int, count: int) -> np.ndarray:
    """(bins, count). The first column is not used, as the energy takes its place."""
    orders = np.arange(count)
    cosines = np.cos(np.pi / bins * (np.arange(bins)[:, None] + 0.5) * orders) * math.sqrt(2 / bins)
    return (cosines * (1 + _LIFTER / 2 * np.sin(np.pi * orders / _LIFTER))).astype(np.float32)
