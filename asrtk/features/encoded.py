"""What every frozen encoder's `Extractor` does around its network, whether torch or onnxruntime runs that."""

from collections.abc import Sequence

import numpy as np

from asrtk.features.config import FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.frontend import FrontEnd
from asrtk.features.store import from_bytes, to_bytes

_WINDOW = 3000  # analysed frames, 30 s. Attention over more would cost much, and the encoders never had it.
_VARIANCE_FLOOR = 1e-2  # of a filterbank bin, so that one above the audio's bandwidth stays flat
_VOICE_LAYER = 3


def voice_layer(config: FeatureConfig) -> int | None:
    """w2v-BERT's lower layers know voices best, and are computed anyway."""
    return min(_VOICE_LAYER, max(config.encoder.layers)) if config.encoder and config.kind == "fbank" else None


class EncoderExtractor(Extractor):
    def frames(self, analysed: Sequence[np.ndarray]) -> list[np.ndarray]:
        return self._encoded(analysed, with_voices=False)

    def frames_with_voices(self, analysed: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        if voice_layer(self.config) is None:
            return super().frames_with_voices(analysed)
        return [(both[:, : self.config.dim], both[:, self.config.dim :]) for both in self._encoded(analysed, True)]

    def _run(self, windows: list[np.ndarray], with_voices: bool) -> list[np.ndarray]:
        """The network's inputs -> its frames (T, dim) each, with those of the voice layer after them if asked."""
        raise NotImplementedError

    def _encoded(self, analysed: Sequence[np.ndarray], with_voices: bool) -> list[np.ndarray]:
        """They are rounded as the store rounds them, so that it makes no difference to a result."""
        if not analysed:
            return []
        cut, input_config = [_windows(one) for one in analysed], self.config.without_encoder
        prepare = _normalised_pairs if input_config.kind == "fbank" else FrontEnd.of_pretrained(input_config)
        outputs = iter(self._run([prepare(window) for windows in cut for window in windows], with_voices))
        return [from_bytes(*to_bytes(np.concatenate([next(outputs) for _ in windows]))) for windows in cut]


def _windows(feats: np.ndarray) -> list[np.ndarray]:
    """(T, D) -> parts of about one length. All but the last have an even number of frames."""
    size = 2 * -(-len(feats) // (2 * -(-len(feats) // _WINDOW)))
    return [feats[start : start + size] for start in range(0, len(feats), size)]


def _normalised_pairs(feats: np.ndarray) -> np.ndarray:
    """Filterbanks (T, 80) -> w2v-BERT's input (ceil(T / 2), 160). An odd last frame is taken twice."""
    normalised = (feats - feats.mean(axis=0)) / np.sqrt(feats.var(axis=0, ddof=1) + _VARIANCE_FLOOR)
    return np.pad(normalised, ((0, len(feats) % 2), (0, 0)), mode="edge").reshape(-1, 2 * feats.shape[1])
