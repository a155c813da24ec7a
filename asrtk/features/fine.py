"""Cepstra at a step that is fine enough to measure phones by."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrtk.features.config import WINDOW_MS, FeatureConfig
from asrtk.features.extract import LIFT, kaldi_features
from asrtk.features.level import levelled, utterance_level
from asrtk.gmm.cepstra import static_cepstra

STEP_MS = 5
_MEL_BINS = 23
_SPAN = 4  # steps on each side, over which a slope is taken


def fine_cepstra(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """Samples (N,) -> (T, 13), where frame t is centred in the t-th step. There must be one whole step."""
    config = FeatureConfig(sample_rate=sample_rate, num_mel_bins=_MEL_BINS)
    size = sample_rate * WINDOW_MS // 1000
    step = sample_rate * STEP_MS / 1000
    centres = ((np.arange(int(len(samples) / step)) + 0.5) * step).astype(int)
    padded = np.pad(samples.astype(np.float32) * np.float32(LIFT), size // 2 + 1, "symmetric")
    log_mels = kaldi_features(sliding_window_view(padded, size)[centres + 1], config)
    return static_cepstra(levelled(log_mels, utterance_level(log_mels, config), config), is_log_mel=True)


def with_slopes(static: np.ndarray) -> np.ndarray:
    """(T, C) -> (T, 3 * C), with the first and second differences."""

    weights = np.arange(-_SPAN, _SPAN + 1, dtype=np.float32) / _SPAN**2

    def slope(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((_SPAN, _SPAN), (0, 0)), mode="edge")
        return sliding_window_view(padded, len(weights), axis=0) @ weights

    first = slope(static)
    return np.hstack([static, first, slope(first)]).astype(np.float32)
