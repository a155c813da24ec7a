"""Augmentation of frames: tempo, vocal tract length, gain, reverberation, noise and SpecAugment's masks."""

from dataclasses import dataclass, replace

import numpy as np
import soxr

from asrtk.config import added
from asrtk.errors import require
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import HOP_MS
from asrtk.features.level import LOG_POWER_PER_DB


@dataclass(frozen=True)
class AugmentConfig:
    """Each amount is the largest that may be drawn. The default changes nothing."""

    time_stretch: float = 0.0  # share of the length
    freq_warp: float = 0.0  # share of the mel axis; filterbanks only
    gain_db: float = 0.0  # filterbanks only
    tilt_db: float = 0.0  # a smooth curve over frequency, as of another microphone; filterbanks only
    noise_chance: float = 0.0  # filterbanks only
    noise_snr_db: float = 10.0  # the lowest; the highest is 20 dB more
    reverb_chance: float = 0.0  # filterbanks only
    reverb_seconds: float = 0.5  # in which an echo falls by 60 dB
    freq_masks: int = 0
    freq_mask_share: float = 0.15
    time_masks_per_second: float = 0.0
    time_mask_ms: int = 100
    trim_pauses: float = 0.0  # the chance that a pause is cut short
    shuffle_words: float = 0.0  # the chance of a cut before a word; the phrases between cuts change places
    telephone_chance: float = added(0.0)  # of losing all above 4 kHz; not for MFCCs
    hiss_chance: float = added(0.0)  # of faint white noise; filterbanks only

    def __post_init__(self) -> None:
        require(min(vars(self).values()) >= 0, "no amount can be negative.")
        require(max(self.time_stretch, self.freq_warp) <= 0.5, "time_stretch and freq_warp can be 0.5 at most.")
        chances = [value for name, value in vars(self).items() if name.endswith(("_chance", "_share"))]
        require(max(*chances, self.trim_pauses, self.shuffle_words) <= 1, "a share or a chance can be 1 at most.")


def augment(
    feats: np.ndarray,
    config: AugmentConfig,
    rng: np.random.Generator,
    log_mel: Cmvn | None = None,
    frame_ms: int = HOP_MS,
) -> np.ndarray:
    """Normalised features (T, D) -> (T', D). Give their CMVN as `log_mel` if they are filterbanks."""
    if config.time_stretch:
        frames = max(1, round(len(feats) * (1 + rng.uniform(-1, 1) * config.time_stretch)))
        feats = _interpolate(feats, (np.arange(frames) + 0.5) * len(feats) / frames - 0.5)
    if log_mel is not None and (config.freq_warp or config.gain_db or config.tilt_db):
        feats = log_mel.apply(_alter_spectrum(log_mel.undo(feats), config, rng))
    if log_mel is not None and config.reverb_chance and rng.random() < config.reverb_chance:
        feats = log_mel.apply(
            reverberate(log_mel.undo(feats), rng.uniform(0.2, 1) * config.reverb_seconds, rng.random())
        )
    if log_mel is not None and config.noise_chance and rng.random() < config.noise_chance:
        feats = log_mel.apply(add_noise(log_mel.undo(feats), config.noise_snr_db + rng.uniform(0, 20), rng))
    feats = feats.copy()
    for _ in range(config.freq_masks):
        _mask(feats.T, int(config.freq_mask_share * feats.shape[1]), rng)
    for _ in range(int(config.time_masks_per_second * len(feats) * frame_ms / 1000 + rng.random())):
        _mask(feats, min(config.time_mask_ms // frame_ms, len(feats) // 5), rng)
    return feats


def augment_samples(rows: np.ndarray, config: AugmentConfig, rng: np.random.Generator) -> np.ndarray:
    """Rows of 10 ms of samples (T, S) -> (T', S). Only time is altered, and stretching it moves the pitch too."""
    frames = max(1, round(len(rows) * (1 + rng.uniform(-1, 1) * config.time_stretch)))
    samples = np.resize(soxr.resample(rows.ravel(), len(rows), frames), (frames, rows.shape[1]))
    return augment(samples, replace(config, time_stretch=0, freq_masks=0), rng)


def reverberate(log_mel: np.ndarray, seconds: float, share: float) -> np.ndarray:
    """(T, D) -> (T, D). Each frame's power gets a tail that falls by 60 dB in `seconds`, and sums to `share` of it."""
    decay, power = 1e-6 ** (HOP_MS / 1000 / max(seconds, 1e-3)), np.exp(log_mel)
    tail = np.pad(power[:-1], ((1, 0), (0, 0))) * np.float32(share * (1 - decay))
    for step in (1, 2, 4, 8, 16, 32):  # each pass doubles the length of the filter
        tail[step:] += np.float32(decay**step) * tail[:-step]
    return np.log(power + tail)


def add_noise(log_mel: np.ndarray, snr_db: float, rng: np.random.Generator) -> np.ndarray:
    """(T, D) -> (T, D). The noise has a random colour around the speech's own, and a level that drifts."""
    (frames, bins), speech = log_mel.shape, np.exp(log_mel).mean(axis=0)
    colour = 0.5 * np.log(speech) + np.interp(np.arange(bins), np.linspace(0, bins, 5), rng.normal(0, 1.5, 5))
    drift = np.interp(np.arange(frames), np.linspace(0, frames, 2 + frames // 50), rng.normal(0, 0.5, 2 + frames // 50))
    noise = (colour + drift[:, None]).astype(np.float32) + 0.6 * rng.standard_normal(log_mel.shape, np.float32)
    level = np.log(speech.sum() / np.exp(noise).mean(axis=0).sum()) - snr_db * LOG_POWER_PER_DB
    return np.logaddexp(log_mel, noise + np.float32(level))


def _alter_spectrum(log_mel: np.ndarray, config: AugmentConfig, rng: np.random.Generator) -> np.ndarray:
    bins = np.arange(log_mel.shape[1])
    warped = _interpolate(log_mel.T, bins * (1 + rng.uniform(-1, 1) * config.freq_warp)).T
    knots = rng.uniform(-1, 1, size=5) * config.tilt_db + rng.uniform(-1, 1) * config.gain_db
    decibels = np.interp(bins, np.linspace(0, bins[-1], len(knots)), knots)
    return warped + (decibels * LOG_POWER_PER_DB).astype(np.float32)


def _interpolate(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rows (N, D) at fractional positions (M,) -> (M, D)."""
    positions = np.clip(positions, 0, len(rows) - 1)
    below = positions.astype(int)
    lower, mixed = rows[below], rows[np.minimum(below + 1, len(rows) - 1)]
    mixed -= lower
    mixed *= (positions - below).astype(np.float32)[:, None]
    mixed += lower
    return mixed


def _mask(rows: np.ndarray, max_width: int, rng: np.random.Generator) -> None:
    width = rng.integers(max_width + 1)
    start = rng.integers(len(rows) - width + 1)
    rows[start : start + width] = 0
