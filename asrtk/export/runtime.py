"""An exported directory as the `Backend` of inference, on onnxruntime. It is also the reference for a port."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from asrtk.config import load_stored
from asrtk.errors import UserError
from asrtk.export.settings import DETECTOR_FILE, FEATURES_GRAPH, FORMAT_VERSION, SETTINGS_FILE, ExportSettings
from asrtk.features.extractor import Extractor, FrozenLayers
from asrtk.features.frontend import FrontEnd
from asrtk.lm.fusion import Fusion
from asrtk.onnx_session import Session
from asrtk.parts import even_parts
from asrtk.search.beam import transducer_search
from asrtk.search.ctc import ctc_search
from asrtk.search.live import LiveSearch, LiveSlots, live_transducer_search
from asrtk.search.scorer import EncoderOutput, SearchConfig, SearchResult
from asrtk.search.slots import Slots, slot_search
from asrtk.stamps import require_files
from asrtk.text.tokens import Tokenizer

_State = dict[str, np.ndarray]
_PROBE_FRAMES = 240


class ExportedModel:
    def __init__(self, directory: Path, device: str = "cpu", threads: int = 0) -> None:
        if device not in ("cpu", "auto"):
            raise UserError(f"An exported model runs on the CPU, not on {device}.", "Leave out --device.")
        require_files([*FrontEnd.files(directory), *Tokenizer.files(directory)[:2]], "Copy the whole folder again.")
        self.settings = settings = load_stored(ExportSettings, directory / SETTINGS_FILE, FORMAT_VERSION)
        self.front_end = FrontEnd.load(directory)
        self.tokenizer = Tokenizer.load(directory)
        self.chunk = settings.chunk
        self.look_ahead = settings.look_ahead
        self.streams = settings.kind in ("cif", "streaming_transducer")
        self.utterance_seconds = settings.utterance_seconds
        self.suits_speech_detector = settings.suits_speech_detector
        self.token_ms = settings.token_ms or [0.0] * len(self.tokenizer)
        self.detector_file = directory / DETECTOR_FILE if (directory / DETECTOR_FILE).is_file() else None
        threads = threads or _usual_threads()
        self.threads = threads or os.cpu_count() or 1
        self.extractor = self.front_end.extractor()
        if self.front_end.features.encoder:
            self.extractor = _OnnxExtractor(
                self.front_end.features, session=Session(directory / FEATURES_GRAPH, threads)
            )
        self._directory = directory
        self._encoder = Session(directory / "encoder.onnx", 1 if self.chunk else threads)
        self.frame_ms = settings.frame_ms or self._measured_frame_ms()

    @property
    def plain_search(self) -> SearchConfig:
        """For a directory that has no search settings, as version 0.1 exported it."""
        return SearchConfig("greedy", max_tokens_per_frame=self.settings.tokens_per_frame)

    def use_chunk(self, rows: int) -> None:
        if rows != self.chunk:
            cause = f"This model was exported for chunks of {self.chunk * self.frame_ms:g} ms."
            raise UserError(cause, "Export it again, with --set chunk_ms=N.")

    def encode(self, utterances: Sequence[np.ndarray], config: SearchConfig) -> list[EncoderOutput]:
        return [self._by_chunks(frames, config) if self.chunk else self._whole(frames) for frames in utterances]

    def search(
        self, encoded: Sequence[EncoderOutput], config: SearchConfig, fusion: Fusion | None
    ) -> list[list[SearchResult]]:
        if self.settings.kind == "cif":
            slots = [Slots(frames, spans) for frames, _, spans in encoded if spans is not None]
            return slot_search(slots, config, fusion)
        lengths = np.array([len(output.frames) for output in encoded])
        padded = np.stack([np.pad(frames, ((0, lengths.max() - len(frames)), (0, 0))) for frames, *_ in encoded])
        if self.settings.kind.endswith("ctc"):
            return ctc_search(padded, lengths, config, fusion)
        return transducer_search(self._scorer, padded, lengths, config, fusion)

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        is_cif = self.settings.kind == "cif"
        return LiveSlots(config, fusion) if is_cif else live_transducer_search(self._scorer, config, fusion)

    def initial_state(self) -> _State:
        state = {name: self._encoder.zeros(name) for name in self._encoder.inputs if name.startswith("state_")}
        if self.settings.carry:
            state["state_0"] += self.settings.carry
        return state

    def forward_chunks(
        self, chunks: Sequence[np.ndarray], states: Sequence[_State], config: SearchConfig
    ) -> tuple[list, list[_State]]:
        size = self.chunk + self.look_ahead
        found = []
        following = []
        for rows, state in zip(chunks, states, strict=True):
            padded = np.pad(rows[:size], ((0, max(0, size - len(rows))), (0, 0)))
            outputs = self._encoder(x=padded[None], x_lens=np.array([len(rows)], np.int64), **state)
            named = dict(zip(self._encoder.outputs, outputs, strict=True))
            (count,) = outputs[1]
            scores = outputs[0][0, :count]
            found.append(Slots(scores, named["spans"][0].repeat(2, axis=0)[:count]) if "spans" in named else scores)
            following.append({n.removeprefix("next_"): one for n, one in named.items() if n.startswith("next_")})
        return found, following

    def _whole(self, frames: np.ndarray) -> EncoderOutput:
        stride = self.front_end.config.splice.stride
        rows = math.ceil(len(frames) / stride)
        ends = stride * np.cumsum(even_parts(rows, self.settings.window or rows))
        outputs = [self._one_window(part) for part in np.split(frames, ends[:-1])]
        ctc = [output.ctc_log_probs for output in outputs if output.ctc_log_probs is not None]
        return EncoderOutput(
            np.concatenate([output.frames for output in outputs]), np.concatenate(ctc) if ctc else None
        )

    def _one_window(self, frames: np.ndarray) -> EncoderOutput:
        encoded, (count,), *ctc = self._encoder(x=frames[None], x_lens=np.array([len(frames)], np.int64))
        ctc_steps = ctc[0].shape[1] * self.settings.repeats // encoded.shape[1] if ctc else 0
        encoded = encoded[0, : count : self.settings.repeats]
        if self.settings.kind == "ctc":
            return EncoderOutput(encoded, encoded)
        return EncoderOutput(encoded, ctc[0][0, : ctc_steps * len(encoded)] if ctc else None)

    def _by_chunks(self, frames: np.ndarray, config: SearchConfig) -> EncoderOutput:
        rows = self.front_end(frames)
        states = [self.initial_state()]
        parts = []
        for start in range(0, len(rows), self.chunk):
            end = start + self.chunk + max(1, self.look_ahead)  # with one row more, the last chunk is known to be so
            (part,), states = self.forward_chunks([rows[start:end]], states, config)
            parts.append(part._replace(spans=part.spans + start) if isinstance(part, Slots) else part)
        if self.settings.kind == "cif":
            log_probs, spans = Slots.joined(parts)
            return EncoderOutput(log_probs, slot_spans=spans)
        encoded = np.concatenate(parts)
        return EncoderOutput(encoded, encoded if self.settings.kind == "streaming_ctc" else None)

    @cached_property
    def _scorer(self) -> "_OnnxScorer":
        return _OnnxScorer(self._directory, len(self.tokenizer), self.settings.silence)

    def _measured_frame_ms(self) -> float:
        features = self.front_end.features
        if self.chunk:
            return self.front_end.frame_ms
        frames = self._whole(np.zeros((_PROBE_FRAMES, features.dim), np.float32)).frames
        return _PROBE_FRAMES * features.frame_ms / len(frames)


class _OnnxScorer:
    def __init__(self, directory: Path, tokens: int, silence: Sequence[float]) -> None:
        self._decoder, self._joiner = (Session(directory / f"{name}.onnx") for name in ("decoder", "joiner"))
        self.tokens = tokens
        self.joint_dim = self._joiner.inputs["decoder_out"].shape[1]
        self.context = 0 if "memory" in self._decoder.inputs else self._decoder.inputs["y"].shape[1]
        self.memory_dim = self.context or self._decoder.inputs["memory"].shape[1]
        self.silence = np.array(silence or [0.0] * self.joint_dim, np.float32)

    def step(self, tokens: np.ndarray, memory: np.ndarray) -> np.ndarray:
        if not self.context:
            return self._decoder(y=tokens.astype(np.int64), memory=memory)[0]
        contexts = np.column_stack([memory[:, 1:], tokens]).astype(np.int64)
        return np.concatenate([self._decoder(y=contexts)[0], contexts], axis=1, dtype=np.float32)

    def logits(self, frames: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return self._joiner(encoder_out=frames, decoder_out=predicted)[0]


@dataclass(frozen=True, kw_only=True)
class _OnnxExtractor(Extractor):
    session: Session

    @cached_property
    def layers(self) -> FrozenLayers:
        def run(windows: list[np.ndarray], with_speaker_layer: bool) -> list[np.ndarray]:
            outputs = (self.session(x=rows.astype(np.float32))[0] for rows in windows)
            return [frames if with_speaker_layer else frames[:, : self.config.dim] for frames in outputs]

        return run


def _usual_threads() -> int:
    """onnxruntime does not read the variable by which the other libraries are held to fewer cores."""
    return int(count) if (count := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() else 0
