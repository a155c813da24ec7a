"""Audio for listening, from Kaldi's log mel filterbanks."""

import numpy as np
import torch

from asrtk.errors import UserError
from asrtk.features.config import HOP_MS, WINDOW_MS, FeatureConfig
from asrtk.features.mel import PREEMPHASIS
from asrtk.nn.dropout import fixed_randomness

try:
    from torchaudio.compliance.kaldi import get_mel_banks
    from torchaudio.functional import griffinlim, lfilter
except (OSError, RuntimeError) as error:
    raise UserError(
        f"torchaudio does not load beside torch {torch.__version__}.",
        "Install the two as a pair, from one index: pip install --force-reinstall torch torchaudio",
    ) from error

_ITERATIONS = 60
_UNMIX_ITERATIONS = 30


def to_audio(log_mel: np.ndarray, config: FeatureConfig) -> np.ndarray:
    """(T, D) -> samples (N,)"""
    if config.kind != "fbank" or config.encoder:
        raise UserError(
            "Audio can be made from filterbanks, not from MFCCs or a pretrained encoder's features.",
            "Train the TTS with kind: fbank, and with run.sh --pretrained none.",
        )
    window, hop = config.sample_rate * WINDOW_MS // 1000, config.sample_rate * HOP_MS // 1000
    size = 1 << (window - 1).bit_length()
    banks, _ = get_mel_banks(config.num_mel_bins, size, config.sample_rate, config.low_freq, config.high_freq, 0, 0, 1)
    # Two more frames at each end keep the shortest sentence longer than the transform's padding.
    mel = torch.from_numpy(np.pad(log_mel, ((2, 2), (0, 0)), mode="edge")).exp()
    power = _unmix(mel, torch.nn.functional.pad(banks, (0, 1)))
    povey = torch.hann_window(window, periodic=False) ** 0.85
    with fixed_randomness(power.device):
        emphasised = griffinlim(power.T, povey, size, hop, window, 2.0, _ITERATIONS, 0.99, None, True)
    samples = lfilter(emphasised, torch.tensor([1, -PREEMPHASIS]), torch.tensor([1.0, 0]), clamp=False)
    start = 2 * hop - hop // 2  # Kaldi centres frame t half a hop later than torch.stft does
    samples = samples[start : start + len(log_mel) * hop].numpy()
    return samples / max(1.0, np.abs(samples).max())


def _unmix(mel: torch.Tensor, banks: torch.Tensor) -> torch.Tensor:
    """A power spectrum (T, F) that `banks` (D, F) map to `mel` (T, D). Multiplicative updates keep it positive."""
    power = mel @ banks
    for _ in range(_UNMIX_ITERATIONS):
        power = power * ((mel / (power @ banks.T).clamp(min=1e-20)) @ banks) / banks.sum(dim=0).clamp(min=1e-20)
    return power
