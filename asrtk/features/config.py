"""Feature settings. Nothing here needs torch, so commands that only read archives start quickly."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from asrtk.config import added
from asrtk.errors import AudioError, require

FORMAT_VERSION = 2
HOP_MS, WINDOW_MS = 10, 25  # of the analysis of the samples. Ask a FeatureConfig for the length of its frames.
_SPEAKER_LAYER = 3


@dataclass(frozen=True)
class FrozenEncoder:
    """A pretrained encoder whose output is the features."""

    source: str = ""
    revision: str = ""
    licence: str = ""
    layers: list[int] = field(default_factory=list)  # those whose outputs are joined, from 1
    dim: int = 0  # of them all
    frame_ms: int = 20
    digest: str = ""  # of the stored weights


@dataclass(frozen=True)
class FeatureConfig:
    kind: Literal["fbank", "mfcc", "whisper", "waveform"] = "fbank"  # the last two are pretrained encoders' inputs
    sample_rate: int = 16000
    num_mel_bins: int = 80
    num_ceps: int = 13  # for mfcc
    low_freq: float = 20.0
    high_freq: float = -400.0  # zero or less counts down from the Nyquist frequency
    level: bool = True  # bring every utterance to one loudness
    telephone: bool = added(False)  # take the audio through 8 kHz first
    encoder: FrozenEncoder | None = added(None)  # the settings above then describe its input

    def __post_init__(self) -> None:
        # Frame times would drift unless a frame is a whole number of samples.
        require(4000 <= self.sample_rate <= 96000 and self.sample_rate % 100 == 0,
                "sample_rate must be a multiple of 100 from 4000 to 96000; audio is resampled to it.")  # fmt: skip
        require(4 <= self.num_mel_bins <= 256, "num_mel_bins must be from 4 to 256.")
        require(
            self.kind != "mfcc" or 0 < self.num_ceps <= self.num_mel_bins, "num_ceps must be from 1 to num_mel_bins."
        )
        top = self.high_freq if self.high_freq > 0 else self.sample_rate / 2 + self.high_freq
        require(
            0 <= self.low_freq < top <= self.sample_rate / 2,
            "low_freq must be under high_freq, and that under sample_rate / 2.",
        )

    @property
    def frame_ms(self) -> int:
        return self.encoder.frame_ms if self.encoder else HOP_MS

    def seconds(self, frames: int) -> float:
        return frames * self.frame_ms / 1000

    @property
    def cut_layer(self) -> int | None:
        """The pretrained layer at which the frozen `Extractor` ends and the trained `Encoder` starts.

        It is 0 where the frames are a pretrained encoder's input, and None for a model with no pretrained layers.
        """
        if self.encoder:
            return max(self.encoder.layers)
        return 0 if self.kind in ("whisper", "waveform") else None

    @property
    def speaker_layer(self) -> int | None:
        """w2v-BERT's lower layers tell speakers apart best, and are computed anyway."""
        return min(_SPEAKER_LAYER, max(self.encoder.layers)) if self.encoder and self.kind == "fbank" else None

    @property
    def without_encoder(self) -> "FeatureConfig":
        return replace(self, encoder=None)

    @property
    def dim(self) -> int:
        if self.encoder:
            return self.encoder.dim
        return {"mfcc": self.num_ceps, "waveform": self.sample_rate * HOP_MS // 1000}.get(self.kind, self.num_mel_bins)

    @property
    def is_by_frame(self) -> bool:
        """Whether a frame depends on its own samples alone."""
        return not self.encoder and self.kind in ("fbank", "mfcc")

    @property
    def is_log_mel(self) -> bool:
        return not self.encoder and self.kind in ("fbank", "whisper")


def require_signal(samples: np.ndarray, sample_rate: int, name: str) -> None:
    if len(samples) * 1000 < WINDOW_MS * sample_rate:
        raise AudioError(f"{name} is shorter than one frame of {WINDOW_MS} ms.", "Check the recording.")
    if not samples.any():
        raise AudioError(f"{name} is silent: every sample is zero.", "Check the recording.")
