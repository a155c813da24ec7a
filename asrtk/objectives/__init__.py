"""What each method minimises."""

from asrtk.objectives.duration_tts import DurationTtsObjectiveConfig
from asrtk.objectives.transducer import TransducerObjectiveConfig

OBJECTIVES = {"transducer": TransducerObjectiveConfig, "duration_tts": DurationTtsObjectiveConfig}
