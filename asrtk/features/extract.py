"""Kaldi's filterbanks and MFCCs."""

import numpy as np
import torch

from asrtk.audio.read import AudioError
from asrtk.errors import UserError
from asrtk.features.config import FRAME_MS, WINDOW_MS, FeatureConfig

try:
    from torchaudio.compliance import kaldi
except (OSError, RuntimeError) as error:
    raise UserError(
        f"torchaudio does not load beside torch {torch.__version__}.",
        "Install the two as a pair, from one index: pip install --force-reinstall torch torchaudio",
    ) from error

MAX_UTTERANCE_SECONDS = 600


def compute_features(samples: np.ndarray, config: FeatureConfig, name: str = "The audio") -> np.ndarray:
    """Samples (N,) in [-1, 1] -> features (T, D), where frame t is centred in the t-th 10 ms."""
    if len(samples) * 1000 < WINDOW_MS * config.sample_rate:
        raise AudioError(f"{name} is shorter than one frame of {WINDOW_MS} ms.", "Check the recording.")
    if len(samples) > MAX_UTTERANCE_SECONDS * config.sample_rate:
        raise AudioError(f"{name} is longer than the limit of {MAX_UTTERANCE_SECONDS} s.", "Cut it at pauses.")
    if not samples.any():
        raise AudioError(f"{name} is silent: every sample is zero.", "Check the recording.")
    waveform = torch.from_numpy(np.ascontiguousarray(samples, dtype=np.float32))[None]
    options = {
        "sample_frequency": config.sample_rate,
        "frame_length": WINDOW_MS,
        "frame_shift": FRAME_MS,
        "num_mel_bins": config.num_mel_bins,
        "low_freq": config.low_freq,
        "high_freq": config.high_freq,
        "snip_edges": False,
        "dither": 0.0,
    }
    if config.kind == "mfcc":
        return kaldi.mfcc(waveform, num_ceps=config.num_ceps, use_energy=True, energy_floor=0.0, **options).numpy()
    return kaldi.fbank(waveform, **options).numpy()
