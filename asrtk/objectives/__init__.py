"""What each method minimises."""

from asrtk.objectives.attention import AttentionObjectiveConfig
from asrtk.objectives.cif import CifObjectiveConfig
from asrtk.objectives.ctc import CtcObjectiveConfig
from asrtk.objectives.duration_tts import DurationTtsObjectiveConfig
from asrtk.objectives.pretrain import PretrainConfig
from asrtk.objectives.transducer import TransducerObjectiveConfig
from asrtk.objectives.transformer_tts import TransformerTtsObjectiveConfig

OBJECTIVES = {
    "transducer": TransducerObjectiveConfig,
    "ctc": CtcObjectiveConfig,
    "attention": AttentionObjectiveConfig,
    "cif": CifObjectiveConfig,
    "pretrain": PretrainConfig,
    "duration_tts": DurationTtsObjectiveConfig,
    "transformer_tts": TransformerTtsObjectiveConfig,
}
