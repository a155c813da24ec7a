"""Writes Resemblyzer's voice encoder as an ONNX file for --speaker-model, and checks it against the package.

It needs `pip install resemblyzer`, whose wheel holds the weights.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
import torchaudio
from resemblyzer import VoiceEncoder, audio, hparams
from torch import nn

from asrtk.audio.read import read_audio
from asrtk.bin import options
from asrtk.inference.speaker_model import SpeakerModel

RATE = hparams.sampling_rate
WINDOW, HOP = (RATE * ms // 1000 for ms in (hparams.mel_window_length, hparams.mel_window_step))


class FromSamples(nn.Module):
    def __init__(self, encoder: nn.Module) -> None:
        super().__init__()
        self.encoder, bins = encoder, WINDOW // 2 + 1
        waves = torch.fft.rfft(torch.diag(torch.hann_window(WINDOW))).T  # a Fourier transform as a convolution
        self.kernels = torch.cat([waves.real, waves.imag])[:, None]
        self.mel = torchaudio.functional.melscale_fbanks(
            bins, 0, RATE / 2, hparams.mel_n_channels, RATE, "slaney", "slaney"
        )

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        """(1, N) -> (1, 256). Quiet audio is raised to the level that the encoder was trained at."""
        gain = 10 ** (hparams.audio_norm_target_dBFS / 20) / (samples.square().mean() + 1e-12).sqrt()
        spectrum = nn.functional.conv1d(samples[None] * gain.clamp(min=1), self.kernels, None, HOP, WINDOW // 2)
        real, imaginary = spectrum.square().transpose(1, 2).chunk(2, dim=2)
        return self.encoder((real + imaginary) @ self.mel)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_paths(parser, "some_speech", "out_file")
    args, encoder = parser.parse_args(), VoiceEncoder("cpu", verbose=False).eval()
    network, example, axes = FromSamples(encoder), (torch.randn(1, RATE),), {"samples": {1: "length"}}
    torch.onnx.export(network, example, args.out_file, input_names=["samples"], dynamic_axes=axes, dynamo=False)
    samples = read_audio(args.some_speech, RATE)[: 3 * RATE]
    levelled = audio.normalize_volume(samples, hparams.audio_norm_target_dBFS, increase_only=True)
    theirs = encoder(torch.from_numpy(audio.wav_to_mel_spectrogram(levelled))[None])[0].detach().numpy()
    np.testing.assert_allclose(SpeakerModel(Path(args.out_file)).embedding(samples, RATE), theirs, atol=1e-3)


if __name__ == "__main__":
    main()
