"""Kaldi's filterbanks and MFCCs, and the inputs of pretrained encoders."""

import math
from functools import cache

import numpy as np
import torch

from asrtk.errors import AudioError, UserError
from asrtk.features.config import HOP_MS, WINDOW_MS, FeatureConfig, require_signal
from asrtk.features.level import levelled, utterance_level

try:
    from torchaudio.compliance import kaldi
    from torchaudio.functional import melscale_fbanks
except (OSError, RuntimeError) as error:
    raise UserError(
        f"torchaudio does not load beside torch {torch.__version__}.",
        "Install the two as a pair, from one index: pip install --force-reinstall torch torchaudio",
    ) from error

MAX_UTTERANCE_SECONDS = 600
_LIFT = 32768  # keeps the quietest recording clear of the fixed floors under each kind of feature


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
    waveform = torch.from_numpy(np.ascontiguousarray(samples, dtype=np.float32))[None] * (_LIFT if config.level else 1)
    if config.kind in ("whisper", "waveform"):
        hop = config.sample_rate * HOP_MS // 1000
        compute = _whisper_mels if config.kind == "whisper" else _sample_rows
        return compute(waveform[0], config, hop)[: (len(samples) + hop // 2) // hop].numpy()  # as many as Kaldi's
    options = {
        "sample_frequency": config.sample_rate,
        "frame_length": WINDOW_MS,
        "frame_shift": HOP_MS,
        "num_mel_bins": config.num_mel_bins,
        "low_freq": config.low_freq,
        "high_freq": config.high_freq,
        "snip_edges": False,
        "dither": 0.0,
    }
    if config.kind == "mfcc":
        return kaldi.mfcc(waveform, num_ceps=config.num_ceps, use_energy=True, energy_floor=0.0, **options).numpy()
    return kaldi.fbank(waveform, **options).numpy()


def _whisper_mels(samples: torch.Tensor, config: FeatureConfig, hop: int) -> torch.Tensor:
    """The natural log of the mel power, within 80 dB of its peak. The front end puts it on Whisper's scale."""
    size = config.sample_rate * WINDOW_MS // 1000
    spectrum = torch.view_as_real(torch.stft(samples, size, hop, window=torch.hann_window(size), return_complex=True))
    power = spectrum.square().sum(dim=2).T @ _slaney_filters(size, config.num_mel_bins, config.sample_rate)
    log_power = power.clamp(min=1e-10).log()
    return log_power.clamp(min=log_power.max().item() - 8 * math.log(10))


@cache
def _slaney_filters(size: int, bins: int, rate: int) -> torch.Tensor:
    return melscale_fbanks(size // 2 + 1, 0.0, rate / 2, bins, rate, norm="slaney", mel_scale="slaney")


def _sample_rows(samples: torch.Tensor, config: FeatureConfig, hop: int) -> torch.Tensor:
    """The samples at zero mean and unit variance, cut into rows of 10 ms so that they store like any features."""
    normalised = (samples - samples.mean()) / (samples.var(correction=0) + 1e-7).sqrt()
    return torch.nn.functional.pad(normalised, (0, -len(samples) % hop)).view(-1, hop)
