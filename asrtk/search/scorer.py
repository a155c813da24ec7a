"""What a search needs of a model, and what it gives back."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from asrtk.config import added
from asrtk.errors import require
from asrtk.lm.fusion import FusionWeights

MAX_BEAM = 100


class Scorer(Protocol):
    """A transducer's predictor and joint network, whether torch or onnxruntime runs them.

    A hypothesis's state is one row: the predictor's projected output, then its memory, which starts as zeros.
    """

    tokens: int  # V
    joint_dim: int  # J
    memory_dim: int  # M
    context: int  # of a stateless predictor, whose memory is that many last tokens; 0 for any other
    silence: np.ndarray  # (J,) the frame of an encoder output of zeros

    def step(self, tokens: np.ndarray, memory: np.ndarray) -> np.ndarray:
        """The next tokens (N,) and memories (N, M) -> states (N, J + M)"""

    def logits(self, frames: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The joint's two sides, (N, J) each -> (N, V)"""


class EncoderOutput(NamedTuple):
    """One utterance, after the trained encoder."""

    frames: np.ndarray  # (T', J), which the search reads
    ctc_log_probs: np.ndarray | None = None  # (T'', V), if the model has a CTC layer. It may have two steps a frame.
    slot_spans: np.ndarray | None = None  # (T', 2) for an exported CIF model, whose `frames` are its slots


class Emission(NamedTuple):
    token: int
    frame: int
    confidence: float  # the token's probability among those other than blank
    end: int = 0  # the frame after its last, if the model tells


class SearchResult(NamedTuple):
    emissions: list[Emission]
    score: float  # log probability, with what fusion adds


@dataclass(frozen=True)
class SearchConfig:
    method: Literal["beam", "greedy"] = "beam"
    beam: int = 8  # hypotheses kept
    threshold: float = 6.0  # a hypothesis this far below the best, in log probability, is dropped
    max_tokens_per_frame: int = 4
    ctc_weight: float = 0.5  # of an attention model's CTC layer, if it has one
    chunk_ms: float = 0.0  # of a model that streams; 0 keeps its own
    pause_ms: float = 800.0  # with no token, which ends an utterance of a stream
    phase_gain: float = 1.0  # how firmly a CIF model's weights are kept in step with its tokens
    fusion: FusionWeights = field(default_factory=FusionWeights)
    tune_minutes: float = 10.0  # of dev speech on which set-decoding chooses those weights; 0 keeps them
    speech_detector: Literal["auto", "silero", "none"] = "auto"  # auto uses Silero if it knew the training speech
    segment_scale: float = added(1.0)  # makes a draft's segments about this many times as long as the transcriber's
    # set-decoding fits the rest on dev.
    calibration: list[float] = field(default_factory=list)  # of the search's own word confidences
    confidence: dict[str, float] = field(default_factory=dict)  # the weights of all the evidence on a word
    doubt_below: float = added(0.5)  # a draft marks the words of lower confidence
    marks: list[float] = field(default_factory=list)  # the share of dev's errors that this caught, and its precision
    usual_likeness: float = added(0.0)  # of dev's words to the language, as `likeness_of` measures it
    other_language_below: float = added(0.0)  # relative to that, the likeness of a stretch that is marked; 0 marks none
    keyword_weights: list[float] = added([])  # of the evidence on a hit of `asrtk search`

    def __post_init__(self) -> None:
        require(1 <= self.beam <= MAX_BEAM, f"beam must be from 1 to {MAX_BEAM}.")
        require(len(self.calibration) in (0, 3), "calibration needs three numbers, or none.")
        require(self.tune_minutes >= 0, "tune_minutes cannot be negative.")
        require(0 <= self.ctc_weight < 1, "ctc_weight must be from 0 to under 1.")
        require(self.chunk_ms >= 0, "chunk_ms cannot be negative.")
        require(self.pause_ms > 0, "pause_ms must be above zero.")
        require(0.2 <= self.segment_scale <= 5, "segment_scale must be from 0.2 to 5.")
        require(0 <= self.phase_gain <= 4, "phase_gain must be from 0 to 4.")
        require(self.threshold > 0, "threshold must be above zero.")
        require(1 <= self.max_tokens_per_frame <= 100, "max_tokens_per_frame must be from 1 to 100.")


def log_softmax(logits: np.ndarray) -> np.ndarray:
    """(N, V) -> (N, V). A search makes thousands of tiny calls, and these forms have the least overhead."""
    logits = logits - np.maximum.reduce(logits, axis=1, keepdims=True)
    return logits - np.log(np.add.reduce(np.exp(logits), axis=1, keepdims=True))


def best_confidences(log_probs: np.ndarray) -> np.ndarray:
    """(N, V) -> (N,), of the likeliest token but blank. Blank's share is left out: it says when, not what."""
    return np.exp(log_softmax(log_probs[:, 1:]).max(axis=1))
