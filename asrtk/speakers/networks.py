"""The two pretrained networks of diarisation: one finds who speaks in a window, and one tells voices apart."""

from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrtk.onnx_session import Session

SEGMENTATION_FILE = "speaker_segmentation.onnx"  # pyannote's segmentation 3.0
EMBEDDING_FILE = "speaker_embedding.onnx"  # Resemblyzer's voice encoder
RATE = 16000
WINDOW = 10 * RATE  # samples
FRAME = 270  # samples between the frames of a window
FIRST_FRAME = 360  # the sample at which the first frame starts
# Which of a window's three speakers each class of the segmentation has.
POWERSET = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]], dtype=np.float32)
FFT_SIZE = 400
_HOP = 160
_PART_FRAMES = 160  # the voice encoder was trained on 1.6 s,
_RMS = 10 ** (-30 / 20)  # at this level
_SETTLING_FRAMES = 40  # after which its outputs are averaged


def network_files(directory: Path) -> list[Path]:
    return [directory / SEGMENTATION_FILE, directory / EMBEDDING_FILE]


class SpeakerNetworks:
    def __init__(self, directory: Path) -> None:
        self._segmentation, self._embedding = map(Session, network_files(directory))

    def segmentation(self, window: np.ndarray) -> np.ndarray:
        """Samples (WINDOW,) -> the probability (T, 7) of each row of POWERSET."""
        levelled = window * np.float32(_RMS / (window.std() + 1e-9))
        return np.exp(self._segmentation(input_values=levelled[None, None])[0][0])

    def embedding(self, samples: np.ndarray) -> np.ndarray:
        """One speaker's samples (N,), at RATE -> (D,) of length 1."""
        levelled = np.pad(samples * (_RMS / (samples.std() + 1e-9)), FFT_SIZE // 2)
        frames = sliding_window_view(levelled, FFT_SIZE)[::_HOP] * np.hanning(FFT_SIZE + 1)[:-1]
        power = np.square(np.abs(np.fft.rfft(frames))).astype(np.float32)
        if len(power) < _PART_FRAMES:
            power = np.resize(power, (_PART_FRAMES, power.shape[1]))
        starts = np.linspace(0, len(power) - _PART_FRAMES, round(len(power) / _PART_FRAMES)).astype(int)
        (outputs,) = self._embedding(power=np.stack([power[start : start + _PART_FRAMES] for start in starts]))
        return unit(unit(outputs[:, _SETTLING_FRAMES:].mean(axis=1)).mean(axis=0))


def unit(vectors: np.ndarray) -> np.ndarray:
    """(..., D) -> the same directions, with length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
