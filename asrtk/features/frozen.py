"""A frozen encoder as an `Extractor` in torch, on every core or on a GPU."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import numpy as np
import torch
from torch import Tensor

from asrtk.config import from_tree
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.encoded import EncoderExtractor, voice_layer
from asrtk.files import first_line_written
from asrtk.nn.devices import usable_device
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.nn.quantised import Precision, ProductPath, fastest_correct_path, path_in, precision_of
from asrtk.nn.tensors import load_tensors
from asrtk.nn.w2v_bert import W2vBert

FORMAT_VERSION = 1  # of the weights file
_PACK_ROWS = {"cpu": 800, "cuda": 12_000}  # enough to multiply at full speed, and on a CPU few enough to cache
_Network = Callable[[Sequence[np.ndarray], bool], Sequence[Tensor]]  # as `EncoderExtractor._run`


def load_frozen(weights: Path, device: torch.device) -> dict[str, Any]:
    """The file is mapped into memory, so that jobs on one machine share one copy."""
    stored = load_tensors(weights, "Copy the directory again, or run stage 1 (run.sh --stage 1).", mapped=True)
    if stored.get("format_version") != FORMAT_VERSION:
        raise UserError(f"{weights} is not of format version {FORMAT_VERSION}.", "Upgrade asrtk to read it.")
    return stored | {"weights": {name: value.to(device) for name, value in stored["weights"].items()}}


def frozen_transformer(config: FeatureConfig, stored: dict[str, Any]) -> PretrainedEncoder:
    """Whisper's encoder, or one of the wav2vec2 family."""
    assert config.encoder is not None
    kept, origin = max(config.encoder.layers), from_tree(Origin, stored["origin"])
    with torch.device("meta"):
        encoder = PretrainedConfig(kept, kept, origin=origin).build(config.without_encoder.dim)
    encoder.load_state_dict(stored["weights"], assign=True)
    return encoder


def path_for_store(record: Path, device: str) -> ProductPath:
    """The first machine to fill a store sets its precision, and every other then computes in that."""
    chosen = usable_device(device)
    precision = first_line_written(record, get_args(Precision), lambda: precision_of(fastest_correct_path(chosen)))
    return path_in(precision, chosen)


class FrozenExtractor(EncoderExtractor):
    def __init__(self, config: FeatureConfig, weights: Path, device: str, path: ProductPath | None = None) -> None:
        """Without `path`, the one that is recorded for this machine is used."""
        super().__init__(config)
        self._weights, self._path = weights, path
        self._device = usable_device(device)

    def _run(self, windows: list[np.ndarray], with_voices: bool) -> list[np.ndarray]:
        """Each thread takes whole packs, which scales better than sharing each matrix multiplication."""
        network, all_threads = self._network, torch.get_num_threads()
        threads = all_threads if self._device.type == "cpu" else 1
        packs = _packs(windows, _PACK_ROWS.get(self._device.type, _PACK_ROWS["cpu"]), threads)

        @torch.inference_mode()
        def run(pack: list[np.ndarray]) -> list[np.ndarray]:
            return [output.float().cpu().numpy() for output in network(pack, with_voices)]

        if min(threads, len(packs)) == 1:
            return [output for pack in packs for output in run(pack)]
        try:
            with ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,)) as pool:
                return [output for outputs in pool.map(run, packs) for output in outputs]
        finally:
            torch.set_num_threads(all_threads)

    @cached_property
    def _network(self) -> _Network:
        stored = load_frozen(self._weights, self._device)
        return self._transformer(stored) if "origin" in stored else self._w2v_bert(stored)

    def _w2v_bert(self, stored: dict[str, Any]) -> _Network:
        assert self.config.encoder is not None
        layers = [*self.config.encoder.layers, voice_layer(self.config) or 1]
        network = W2vBert(stored["weights"], layers, stored["left"], self._path or fastest_correct_path(self._device))

        def run(pack: Sequence[np.ndarray], with_voices: bool) -> Sequence[Tensor]:
            lengths = [len(rows) for rows in pack]
            outputs = network(torch.from_numpy(np.concatenate(pack)).to(self._device), lengths)
            return torch.cat(outputs if with_voices else outputs[:-1], 1).split(lengths)

        return run

    def _transformer(self, stored: dict[str, Any]) -> _Network:
        encoder, path = frozen_transformer(self.config, stored), fastest_path(self._device, float32_only=True)

        def run_one(rows: np.ndarray) -> Tensor:
            inputs = torch.from_numpy(rows)[None].to(self._device)
            with using(path, self._device):
                return encoder.run_frozen(inputs, torch.tensor([len(rows)], device=self._device))[0][0]

        return lambda pack, _: [run_one(rows) for rows in pack]


def _packs(windows: list[np.ndarray], usual_rows: int, threads: int) -> list[list[np.ndarray]]:
    """In order, of about one size, and as many for each thread."""
    lengths = np.array([len(window) for window in windows])
    count = threads * -(-lengths.sum() // (usual_rows * threads))
    numbers = (lengths.cumsum() - lengths / 2) * count // lengths.sum()
    return [[windows[index] for index in np.flatnonzero(numbers == number)] for number in np.unique(numbers)]
