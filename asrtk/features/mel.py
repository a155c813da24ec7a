"""Where the mel bins of log mel features lie."""

from functools import cache

import numpy as np

from asrtk.features.config import FeatureConfig

PREEMPHASIS = 0.97  # of Kaldi's filterbanks


@cache
def _bin_edges(config: FeatureConfig) -> np.ndarray:
    """In Hz, (D + 2,). A bin reaches from the centre of the one before to that of the next."""
    if config.kind == "whisper":  # Slaney's scale: linear up to 15 mels at 1 kHz, and logarithmic above
        step = np.log(6.4) / 27
        mels = np.linspace(0, 15 + np.log(config.sample_rate / 2000) / step, config.num_mel_bins + 2)
        return np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * step))
    top = config.high_freq if config.high_freq > 0 else config.sample_rate / 2 + config.high_freq
    return np.geomspace(700 + config.low_freq, 700 + top, config.num_mel_bins + 2) - 700


def bin_centres(config: FeatureConfig) -> np.ndarray:
    """In Hz, (D,)."""
    return _bin_edges(config)[1:-1]


@cache
def mel_filters(config: FeatureConfig, fft_size: int) -> np.ndarray:
    """(fft_size // 2 + 1, D). Kaldi's are triangles in mels, and Whisper's are triangles in Hz, all of one area."""
    edges, places = _bin_edges(config), np.fft.rfftfreq(fft_size, 1 / config.sample_rate)[:, None]
    heights = 2 / (edges[2:] - edges[:-2]) if config.kind == "whisper" else 1
    if config.kind != "whisper":
        edges, places = np.log(700 + edges), np.log(700 + places)
    rising, falling = (places - edges[:-2]) / np.diff(edges)[:-1], (edges[2:] - places) / np.diff(edges)[1:]
    return (heights * np.minimum(rising, falling).clip(min=0)).astype(np.float32)


@cache
def white_noise_spectrum(config: FeatureConfig) -> np.ndarray:
    """The log mel power (D,) of white noise, less that of its strongest bin."""
    centres = bin_centres(config)
    if config.kind == "whisper":  # its filters all have one area
        return np.zeros(len(centres), dtype=np.float32)
    emphasis = 1 + PREEMPHASIS**2 - 2 * PREEMPHASIS * np.cos(2 * np.pi * centres / config.sample_rate)
    power = np.log(emphasis * (700 + centres))
    return (power - power.max()).astype(np.float32)
