"""export.yaml, and the names of an exported directory's files."""

from dataclasses import dataclass, field
from typing import Literal

FORMAT_VERSION = 3  # before 3, encoder.onnx has no ctc_log_probs
SETTINGS_FILE = "export.yaml"
FEATURES_GRAPH, DETECTOR_FILE = "features.onnx", "speech_detector.onnx"


@dataclass(frozen=True)
class ExportSettings:
    kind: Literal["transducer", "streaming_transducer", "ctc", "streaming_ctc", "cif"] = "transducer"
    chunk: int = 0  # of a streaming model, in the front end's rows
    look_ahead: int = 0
    tokens_per_frame: int = 1  # the most that search may emit on one row of the encoder's output
    repeats: int = 1  # how many such rows each frame has
    frame_ms: float = 0.0  # 0 if it has to be measured
    utterance_seconds: float = 15.0
    suits_speech_detector: bool = False
    carry: float = 0.0  # the first value of a CIF model's state_0. All other state starts as zeros.
    mean: list[float] = field(default_factory=list)  # a streaming model's CMVN, for programs that cannot read cmvn.mat
    std: list[float] = field(default_factory=list)
    token_ms: list[float] = field(default_factory=list)  # each token's usual length
    silence: list[float] = field(default_factory=list)  # a transducer's frame for an encoder output of zeros
    window: int = 0  # the most of the front end's rows that encoder.onnx may be given at once; 0 if any number
