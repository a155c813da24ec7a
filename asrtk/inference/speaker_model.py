"""A user's ONNX speaker model, in place of the encoder's frames."""

from pathlib import Path

import numpy as np

from asrtk.audio.read import resample
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor

_INPUT = FeatureConfig(high_freq=0.0)
_SHORTEST = _INPUT.sample_rate // 2  # samples. Less is repeated, as such networks subsample.
_REMEDY = "It must take one input, of samples (1, N) or of filterbanks (1, T, 80) at 16 kHz, and give one vector."


class SpeakerModel:
    def __init__(self, path: Path) -> None:
        import onnxruntime

        self._path = path
        try:
            self._session = onnxruntime.InferenceSession(str(path), providers=["CPUExecutionProvider"])
        except Exception as error:  # its errors have no common class
            raise UserError(f"{path} cannot be read as an ONNX model: {error}", "Check the path.") from None
        self._input, *others = self._session.get_inputs()
        if others or (len(self._input.shape) != 2 and self._input.shape[2:] != [_INPUT.dim]):
            raise UserError(f"{path} is no speaker model that asrtk can run.", _REMEDY)

    def embedding(self, samples: np.ndarray, sample_rate: int) -> np.ndarray:
        """(N,) -> (D,) of length 1"""
        given = resample(samples, sample_rate, _INPUT.sample_rate)
        given = np.resize(given, max(len(given), _SHORTEST))
        if len(self._input.shape) == 3:
            given = Extractor(_INPUT).analyse(given + np.float32(1e-9))  # a word may lie in digital silence
            given -= given.mean(axis=0)
        try:
            vector = self._session.run(None, {self._input.name: given[None].astype(np.float32)})[0].ravel()
        except Exception as error:
            raise UserError(f"{self._path} failed: {error}", _REMEDY) from None
        return vector / max(np.linalg.norm(vector), 1e-9)
