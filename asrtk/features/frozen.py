"""A frozen encoder as an `Extractor`, on every core or on a GPU."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from asrtk.config import from_tree
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.frontend import FrontEnd
from asrtk.features.store import from_bytes, to_bytes
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.pretrained import Origin, PretrainedConfig
from asrtk.nn.quantised import ProductPath, fastest_correct_path
from asrtk.nn.tensors import load_tensors, usable_device
from asrtk.nn.w2v_bert import W2vBert

FORMAT_VERSION = 1  # of the weights file
_PACK_FRAMES = {"cpu": 800, "cuda": 12_000}  # enough rows to multiply at full speed, and on a CPU few enough to cache
_WINDOW = 3000  # analysed frames, 30 s. Attention over more would cost much, and the encoders never had it.
_VARIANCE_FLOOR = 1e-2  # of a filterbank bin, so that one above the audio's bandwidth stays flat
_VOICE_LAYER = 3
_Network = Callable[[Sequence[np.ndarray]], Sequence[Tensor]]  # analysed frames (T, D) -> (ceil(T / 2), dim) each


class FrozenExtractor(Extractor):
    def __init__(self, config: FeatureConfig, weights: Path, device: str, path: ProductPath | None = None) -> None:
        """Without `path`, the fastest one that is right on this machine is used."""
        super().__init__(config)
        self._weights, self._path = weights, path
        self._device = usable_device(device)

    def frames(self, analysed: Sequence[np.ndarray]) -> list[np.ndarray]:
        """They are rounded as the store rounds them, so that it makes no difference to a result."""
        if not analysed:
            return []
        cut = [_windows(one) for one in analysed]
        outputs = iter(self._run([window for windows in cut for window in windows]))
        return [from_bytes(*to_bytes(np.concatenate([next(outputs) for _ in windows]))) for windows in cut]

    def frames_with_voices(self, analysed: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """w2v-BERT's lower layers know voices best, and are computed anyway."""
        if self.config.kind != "fbank":
            return super().frames_with_voices(analysed)
        return [(both[:, : self.config.dim], both[:, self.config.dim :]) for both in self._with_voices.frames(analysed)]

    @cached_property
    def _with_voices(self) -> "FrozenExtractor":
        encoder = self.config.encoder
        assert encoder is not None
        layers = [*encoder.layers, min(_VOICE_LAYER, max(encoder.layers))]
        config = replace(self.config, encoder=replace(encoder, layers=layers))
        return FrozenExtractor(config, self._weights, str(self._device), self._path)

    def _run(self, windows: list[np.ndarray]) -> list[np.ndarray]:
        """Each thread takes whole packs, which scales better than sharing each matrix multiplication."""
        network, all_threads = self._network, torch.get_num_threads()
        threads = all_threads if self._device.type == "cpu" else 1
        packs = _packs(windows, 2 * _PACK_FRAMES.get(self._device.type, _PACK_FRAMES["cpu"]), threads)

        @torch.inference_mode()
        def run(pack: list[np.ndarray]) -> list[np.ndarray]:
            return [output.float().cpu().numpy() for output in network(pack)]

        if min(threads, len(packs)) == 1:
            return [output for pack in packs for output in run(pack)]
        try:
            with ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,)) as pool:
                return [output for outputs in pool.map(run, packs) for output in outputs]
        finally:
            torch.set_num_threads(all_threads)

    @cached_property
    def _network(self) -> _Network:
        """The file is mapped into memory, so that jobs on one machine share one copy."""
        stored = load_tensors(
            self._weights, "Copy the directory again, or run stage 1 (run.sh --stage 1).", mapped=True
        )
        if stored.get("format_version") != FORMAT_VERSION:
            raise UserError(f"{self._weights} is not of format version {FORMAT_VERSION}.", "Upgrade asrtk to read it.")
        stored["weights"] = {name: value.to(self._device) for name, value in stored["weights"].items()}
        return self._transformer(stored) if "origin" in stored else self._w2v_bert(stored)

    def _w2v_bert(self, stored: dict[str, Any]) -> _Network:
        assert self.config.encoder is not None
        path = self._path or fastest_correct_path(self._device)
        network = W2vBert(stored["weights"], self.config.encoder.layers, stored["left"], path)

        def run(pack: Sequence[np.ndarray]) -> Sequence[Tensor]:
            rows = [_normalised_pairs(feats) for feats in pack]
            lengths = [len(one) for one in rows]
            return torch.cat(network(torch.from_numpy(np.concatenate(rows)).to(self._device), lengths), 1).split(
                lengths
            )

        return run

    def _transformer(self, stored: dict[str, Any]) -> _Network:
        """Whisper's encoder, or one of the wav2vec2 family."""
        assert self.config.encoder is not None
        features, kept = self.config.without_encoder, max(self.config.encoder.layers)
        with torch.device("meta"):
            encoder = PretrainedConfig(kept, kept, origin=from_tree(Origin, stored["origin"])).build(features.dim)
        encoder.load_state_dict(stored["weights"], assign=True)
        front_end, path = FrontEnd.of_pretrained(features), fastest_path(self._device, float32_only=True)

        def run_one(feats: np.ndarray) -> Tensor:
            inputs = torch.from_numpy(front_end(feats))[None].to(self._device)
            with using(path, self._device):
                return encoder.run_frozen(inputs, torch.tensor([len(feats)], device=self._device))[0][0]

        return lambda pack: [run_one(feats) for feats in pack]


def _windows(feats: np.ndarray) -> list[np.ndarray]:
    """(T, D) -> parts of about one length. All but the last have an even number of frames."""
    size = 2 * -(-len(feats) // (2 * -(-len(feats) // _WINDOW)))
    return [feats[start : start + size] for start in range(0, len(feats), size)]


def _packs(windows: list[np.ndarray], usual_frames: int, threads: int) -> list[list[np.ndarray]]:
    """In order, of about one size, and as many for each thread."""
    lengths = np.array([len(window) for window in windows])
    count = threads * -(-lengths.sum() // (usual_frames * threads))
    numbers = (lengths.cumsum() - lengths / 2) * count // lengths.sum()
    return [[windows[index] for index in np.flatnonzero(numbers == number)] for number in np.unique(numbers)]


def _normalised_pairs(feats: np.ndarray) -> np.ndarray:
    """Filterbanks (T, 80) -> w2v-BERT's input (ceil(T / 2), 160). An odd last frame is taken twice."""
    normalised = (feats - feats.mean(axis=0)) / np.sqrt(feats.var(axis=0, ddof=1) + _VARIANCE_FLOOR)
    return np.pad(normalised, ((0, len(feats) % 2), (0, 0)), mode="edge").reshape(-1, 2 * feats.shape[1])
