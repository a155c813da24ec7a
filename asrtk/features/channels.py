"""Augmentation by poor channels: a telephone line, and the hiss of a recording that was made too quietly."""

import numpy as np
import soxr

from asrtk.features.augment import AugmentConfig
from asrtk.features.config import FeatureConfig
from asrtk.features.level import LOG_POWER_PER_DB, floor, target
from asrtk.features.mel import bin_centres, white_noise_spectrum

_TELEPHONE_RATE = 8000
_HISS_DB = (35, 60)  # below the level, in its strongest bin


def through_telephone(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """Samples (N,), or rows of them -> the same shape, with nothing above 4 kHz."""
    narrow = soxr.resample(samples.ravel(), sample_rate, _TELEPHONE_RATE)
    return np.resize(soxr.resample(narrow, _TELEPHONE_RATE, sample_rate), samples.shape)


def through_channel(
    feats: np.ndarray, features: FeatureConfig, config: AugmentConfig, rng: np.random.Generator
) -> np.ndarray:
    """Levelled log mel features, or rows of samples, (T, D) -> (T, D)"""
    if config.telephone_chance and rng.random() < config.telephone_chance:
        if features.kind == "waveform":
            return through_telephone(feats, features.sample_rate)
        if features.is_log_mel:
            feats = np.maximum(feats + _telephone_response(bin_centres(features), rng), floor(features))
    if features.is_log_mel and config.hiss_chance and rng.random() < config.hiss_chance:
        hiss = white_noise_spectrum(features) + np.float32(target(features) - rng.uniform(*_HISS_DB) * LOG_POWER_PER_DB)
        feats = np.logaddexp(feats, hiss + 0.5 * rng.standard_normal(feats.shape, np.float32))
    return feats


def _telephone_response(centres: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Hz (D,) -> log gain (D,). A line cuts the bass too, and a file that was only sampled at 8 kHz does not."""
    top, bottom = (rng.uniform(3300, 3600), rng.uniform(200, 350)) if rng.random() < 0.4 else (3750, 1)
    decibels = np.interp(centres, [top, top + 200, top + 500], [0, -15, -80])
    return ((decibels + np.interp(centres, [0, bottom], [-35, 0])) * LOG_POWER_PER_DB).astype(np.float32)
