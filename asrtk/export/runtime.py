"""Greedy recognition with an exported directory and onnxruntime. It is the reference for ports to other languages."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import onnxruntime

from asrtk.config import load_stored
from asrtk.features.frontend import FrontEnd
from asrtk.text.tokens import BLANK, Tokenizer

FORMAT_VERSION = 1
SETTINGS_FILE = "export.yaml"


@dataclass(frozen=True)
class ExportSettings:
    kind: Literal["transducer", "streaming_transducer", "cif"] = "transducer"
    chunk: int = 0  # of a streaming model, in the front end's rows
    look_ahead: int = 0
    tokens_per_frame: int = 1  # the most that search may emit on one row of the encoder's output
    mean: list[float] = field(
        default_factory=list
    )  # the CMVN once more, for programs that cannot read Kaldi's matrices
    std: list[float] = field(default_factory=list)
    carry: float = 0.0  # the first value of a CIF model's state_0. All other state starts as zeros.


class Session:
    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3
        self._session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
        self.inputs = {one.name: one for one in self._session.get_inputs()}
        self.outputs = [one.name for one in self._session.get_outputs()]

    def __call__(self, **inputs: np.ndarray) -> list[np.ndarray]:
        """An input that the graph never reads is no longer in it."""
        return self._session.run(None, {name: inputs[name] for name in self.inputs})

    def zeros(self, name: str) -> np.ndarray:
        kind = self.inputs[name].type.removeprefix("tensor(").removesuffix(")")
        return np.zeros(self.inputs[name].shape, dtype="float32" if kind == "float" else kind)


class ExportedRecogniser:
    def __init__(self, directory: Path) -> None:
        self.settings = load_stored(ExportSettings, directory / SETTINGS_FILE, FORMAT_VERSION)
        self.front_end, self._tokenizer = FrontEnd.load(directory), Tokenizer.load(directory)
        self._graphs = {path.stem: Session(path) for path in directory.glob("*.onnx")}

    def recognise(self, feats: np.ndarray) -> str:
        """Raw features (T, D) -> text"""
        if self.settings.kind == "transducer":
            rows = self._graphs["encoder"](x=feats[None], x_lens=np.array([len(feats)]))[0][0]
        else:
            rows = np.concatenate(list(self._by_chunk(self.front_end(feats))))
        tokens = rows.argmax(axis=1).tolist() if self.settings.kind == "cif" else self._transduce(rows)
        return self._tokenizer.decode([token for token in tokens if token != BLANK])

    def _by_chunk(self, feats: np.ndarray) -> Iterator[np.ndarray]:
        """Each chunk's slots, or its frames."""
        encoder, settings, size = self._graphs["encoder"], self.settings, self.settings.chunk + self.settings.look_ahead
        state = {name: encoder.zeros(name) for name in encoder.inputs if name.startswith("state_")}
        if settings.carry:
            state["state_0"] += settings.carry
        for start in range(0, len(feats), settings.chunk):
            rows = feats[start : start + size]
            padded, left = np.pad(rows, ((0, size - len(rows)), (0, 0))), np.array([min(len(feats) - start, size + 1)])
            outputs = encoder(x=padded[None], x_lens=left, **state)
            state = {
                name.removeprefix("next_"): one for name, one in zip(encoder.outputs[2:], outputs[2:], strict=True)
            }
            yield outputs[0][0, : outputs[1][0]]

    def _transduce(self, frames: np.ndarray) -> list[int]:
        decoder, joiner = self._graphs["decoder"], self._graphs["joiner"]
        context = decoder.inputs["y"].shape[1]
        tokens = [BLANK] * context
        (predicted,) = decoder(y=np.array([tokens]))
        for frame in frames:
            for _ in range(self.settings.tokens_per_frame):
                if (token := int(joiner(encoder_out=frame[None], decoder_out=predicted)[0].argmax())) == BLANK:
                    break
                tokens.append(token)
                (predicted,) = decoder(y=np.array([tokens[-context:]]))
        return tokens
