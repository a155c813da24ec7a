"""The pretrained layers of an `Extractor` in torch, on every core or on a GPU."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.config import from_tree
from asrtk.features.config import FeatureConfig
from asrtk.files import first_line_written
from asrtk.migrations import with_present_names
from asrtk.nn.devices import usable_device
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.pretrained import Origin, PretrainedConfig
from asrtk.nn.quantised import MatmulKernel, Precision, fastest_correct_kernel, kernel_in, precision_of
from asrtk.nn.tensors import load_tensors
from asrtk.nn.threads import map_on_threads, usable_threads
from asrtk.nn.w2v_bert import W2vBert
from asrtk.stored import VERSION_KEY, require_version

FORMAT_VERSION = 2  # of the weights file. Version 1 has older names for the layers of Whisper and wav2vec2.
_PACK_ROWS = {"cpu": 800, "cuda": 12_000}  # enough to multiply at full speed, and on a CPU few enough to cache


class FrozenTransformer(nn.Module):
    """The lowest layers of Whisper's encoder, or of one of the wav2vec2 family, with the interface of `W2vBert`."""

    def __init__(self, config: FeatureConfig, stored: dict[str, Any]) -> None:
        super().__init__()
        layers = config.cut_layer or 0
        with torch.device("meta"):
            shape = PretrainedConfig(layers, frozen=layers, origin=from_tree(Origin, stored["origin"]))
            self.encoder = shape.build(config.without_encoder.dim)
        self.encoder.load_state_dict(with_present_names(stored["weights"]), assign=True)

    def forward(self, rows: Tensor) -> Tensor:
        """One utterance (T, D) -> (ceil(T / 2), dim)"""
        length = torch.ones_like(rows[:, 0], dtype=torch.int64).sum()  # a tensor, so that an export keeps it free
        return self.encoder.run_frozen(rows[None], length[None])[0][0]


def load_layers(
    config: FeatureConfig, weights: Path, device: torch.device, kernel: MatmulKernel
) -> W2vBert | FrozenTransformer:
    """The file is mapped into memory, so that jobs on one machine share one copy."""
    assert config.encoder is not None
    stored = load_tensors(weights, "Copy the directory again, or run stage 1 (run.sh --stage 1).", mapped=True)
    require_version(weights, stored.get(VERSION_KEY), FORMAT_VERSION)
    stored["weights"] = {name: value.to(device) for name, value in stored["weights"].items()}
    if config.speaker_layer is None:
        return FrozenTransformer(config, stored)
    return W2vBert(stored["weights"], [*config.encoder.layers, config.speaker_layer], stored["left"], kernel)


def kernel_for(device: str, precision_record: Path | None) -> MatmulKernel:
    """The first machine to fill a store sets its precision, and every other then computes in that."""
    chosen = usable_device(device)
    if precision_record is None:
        return fastest_correct_kernel(chosen)
    options = get_args(Precision)
    precision = first_line_written(precision_record, options, lambda: precision_of(fastest_correct_kernel(chosen)))
    return kernel_in(precision, chosen)


class TorchLayers:
    def __init__(self, config: FeatureConfig, weights: Path, device: str, kernel: MatmulKernel) -> None:
        self._device = usable_device(device)
        self._network = load_layers(config, weights, self._device, kernel)
        self._float_path = fastest_path(self._device, float32_only=True)
        self._threads = usable_threads(self._device)

    def __call__(self, windows: list[np.ndarray], with_speaker_layer: bool) -> list[np.ndarray]:
        packs = _packs(windows, _PACK_ROWS.get(self._device.type, _PACK_ROWS["cpu"]), self._threads)

        @torch.inference_mode()
        def run(pack: list[np.ndarray]) -> list[np.ndarray]:
            return [output.float().cpu().numpy() for output in self._run_pack(pack, with_speaker_layer)]

        return [output for outputs in map_on_threads(run, packs, self._threads) for output in outputs]

    def _run_pack(self, pack: Sequence[np.ndarray], with_speaker_layer: bool) -> Sequence[Tensor]:
        if isinstance(self._network, FrozenTransformer):
            with using(self._float_path, self._device):
                return [self._network(torch.from_numpy(rows).to(self._device)) for rows in pack]
        lengths = [len(rows) for rows in pack]
        outputs = self._network(torch.from_numpy(np.concatenate(pack)).to(self._device), lengths)
        return torch.cat(outputs if with_speaker_layer else outputs[:-1], 1).split(lengths)


def _packs(windows: list[np.ndarray], usual_rows: int, threads: int) -> list[list[np.ndarray]]:
    """In order, of about one size, and as many for each thread."""
    lengths = np.array([len(window) for window in windows])
    count = threads * math.ceil(lengths.sum() / (usual_rows * threads))
    numbers = (lengths.cumsum() - lengths / 2) * count // lengths.sum()
    return [[windows[index] for index in np.flatnonzero(numbers == number)] for number in np.unique(numbers)]
