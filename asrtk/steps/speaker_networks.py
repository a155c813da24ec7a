"""Giving a model the pretrained networks that find who speaks when."""

import hashlib
import io
import logging
import shutil
import subprocess
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import torch
import torchaudio
from torch import Tensor, nn

from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.files import link_or_copy, whole_file
from asrtk.nn.machine import cache_dir
from asrtk.speakers.networks import FFT_SIZE, RATE, network_files

log = logging.getLogger(__name__)
_SEGMENTATION = "onnx-community/pyannote-segmentation-3.0"
_SEGMENTATION_SHA256 = "057ee564753071c0b09b5b611648b50ac188d50846bff5f01e9f7bbf1591ea25"
_VOICE_ENCODER = "Resemblyzer==0.1.4"  # its makers ship the weights in that wheel, which is read and not installed
_VOICE_ENCODER_SHA256 = "8f12eb2f1a9982d32e8db7856de754709b59c93a77bcf0ff536584b619a9dd1f"
_MELS, _WIDTH, _LAYERS = 40, 256, 3


def add_speaker_networks(model_dir: Path) -> None:
    """They are 12 MB, and are fetched once for each machine."""
    for cached, fetch in zip(network_files(cache_dir()), (_fetch_segmentation, _fetch_voice_encoder), strict=True):
        if (model_dir / cached.name).is_file():
            continue
        if not cached.is_file():
            log.info("Fetching %s, to tell speakers apart.", cached.name)
            try:
                with whole_file(cached) as scratch:
                    fetch(scratch)
            except Exception as error:  # the Hub's client and pip have many kinds
                reason = " ".join(str(error).split())[:300]
                raise UserError(f"{cached.name} could not be fetched: {reason}", "Try again when online.") from None
        link_or_copy(cached, model_dir / cached.name)


def try_speaker_networks(model_dir: Path) -> None:
    """Add them if the model's encoder was downloaded too. A recipe that has needed no network still needs none."""
    origin = FrontEnd.load(model_dir).features.encoder
    if origin and not origin.revision.startswith("sha256:"):  # which a folder's has
        try:
            add_speaker_networks(model_dir)
        except UserError as error:
            log.warning("%s Speakers will be told apart less well, until stage 6 is run again.", error.cause)


def _fetch_segmentation(out: Path) -> None:
    from huggingface_hub import hf_hub_download

    shutil.copyfile(_checked(Path(hf_hub_download(_SEGMENTATION, "onnx/model.onnx")), _SEGMENTATION_SHA256), out)


def _fetch_voice_encoder(out: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--quiet", "--no-deps", "--only-binary=:all:", "--retries=1", "--dest", folder]
        subprocess.run(
            [sys.executable, "-m", "pip", "download", *options, _VOICE_ENCODER], check=True, capture_output=True
        )
        with zipfile.ZipFile(_checked(next(Path(folder).iterdir()), _VOICE_ENCODER_SHA256)) as wheel:
            stored = torch.load(io.BytesIO(wheel.read("resemblyzer/pretrained.pt")), "cpu", weights_only=True)
    encoder = _VoiceEncoder()
    encoder.load_state_dict({name: stored["model_state"][name] for name in encoder.state_dict()})
    example = torch.zeros(1, 2, FFT_SIZE // 2 + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        axes = {"power": {0: "batch", 1: "frames"}}
        torch.onnx.export(encoder, (example,), out, input_names=["power"], dynamic_axes=axes, dynamo=False)


def _checked(path: Path, sha256: str) -> Path:
    if hashlib.sha256(path.read_bytes()).hexdigest() != sha256:
        raise OSError(f"{path.name} is not the file that asrtk was tested with.")
    return path


class _VoiceEncoder(nn.Module):
    """The generalised end-to-end speaker encoder of Wan and others (2018)."""

    def __init__(self) -> None:
        super().__init__()
        self._filters = torchaudio.functional.melscale_fbanks(
            FFT_SIZE // 2 + 1, 0, RATE / 2, _MELS, RATE, "slaney", "slaney"
        )
        self.lstm = nn.LSTM(_MELS, _WIDTH, _LAYERS, batch_first=True)
        self.linear = nn.Linear(_WIDTH, _WIDTH)

    def forward(self, power: Tensor) -> Tensor:
        """Power spectra (B, T, F) -> the embedding after each frame (B, T, D)."""
        return self.linear(self.lstm(power @ self._filters)[0]).relu()
