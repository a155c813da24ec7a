"""Everything that a training config holds."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from asrtk.config import added, choice
from asrtk.data.stream import DataConfig
from asrtk.errors import require
from asrtk.features.augment import AugmentConfig
from asrtk.models.directory import MODELS, ModelConfig
from asrtk.objectives import OBJECTIVES
from asrtk.objectives.base import ObjectiveConfig
from asrtk.training.optimizers import OptimizerName

_GROWTH = 0.55  # updates grow with this power of the hours
_LEAST_GROWTH, _MOST_GROWTH, _EVALUATIONS = 0.25, 20, 6


@dataclass(frozen=True)
class TrainerConfig:
    updates: int = 3600  # 0 follows the amount of speech
    accumulate: int = 1  # batches for each update, in each process
    warmup: int = 100
    optimizer: OptimizerName = "muon"
    learning_rate: float = 7e-3
    init_learning_rate: float = 2e-3  # for the weights that come from another model; 0 trains them like new ones
    weight_decay: float = 1.0
    max_gradient_norm: float = 5.0
    validate_every: int = 300  # updates between dev evaluations, each of which saves a checkpoint; 0 makes six
    average: int = 3  # the most checkpoints that are averaged, best on dev first; 0 keeps the last
    matmul: Literal["auto", "default", "onednn", "bfloat16"] = "auto"  # auto measures which is fastest
    updates_for_an_hour: int = added(3000)  # of speech, where `updates` is 0
    frozen_share: float = added(0.0)  # of the updates, at the start, in which the pretrained layers do not train yet
    continuation: float = added(0.0)  # the share of its updates that an earlier model repeats; 0 trains afresh

    def __post_init__(self) -> None:
        positive = (self.learning_rate, self.accumulate, self.max_gradient_norm, self.updates_for_an_hour)
        require(
            min(positive) > 0,
            "learning_rate, accumulate, max_gradient_norm and updates_for_an_hour must be above zero.",
        )
        others = (
            self.updates,
            self.validate_every,
            self.warmup,
            self.weight_decay,
            self.init_learning_rate,
            self.average,
        )
        require(min(others) >= 0, "no setting can be negative.")
        require(0 <= self.frozen_share <= 1 and 0 <= self.continuation <= 1, "a share must be from 0 to 1.")

    def rate_at(self, update: int) -> float:
        """For updates from 1: a linear warm-up, times half a cosine over the whole run."""
        decay = (1 + math.cos(math.pi * (update - 1) / self.updates)) / 2
        return self.learning_rate * min(1.0, update / max(1, self.warmup)) * decay


@dataclass(frozen=True)
class TrainConfig:
    model: ModelConfig = choice(MODELS)
    objective: ObjectiveConfig = choice(OBJECTIVES)
    data: DataConfig = field(default_factory=DataConfig)
    augment: AugmentConfig = field(default_factory=AugmentConfig)
    trainer: TrainerConfig = field(default_factory=TrainerConfig)

    def for_hours(self, hours: float) -> "TrainConfig":
        """With the schedule that is left open fitted to this much speech."""
        growth = min(max(hours**_GROWTH, _LEAST_GROWTH), _MOST_GROWTH)
        updates = self.trainer.updates or _EVALUATIONS * math.ceil(
            self.trainer.updates_for_an_hour * growth / _EVALUATIONS
        )
        every = self.trainer.validate_every or math.ceil(updates / _EVALUATIONS)
        return replace(self, trainer=replace(self.trainer, updates=updates, validate_every=every))

    def continued(self, hours: float, earlier_hours: float) -> "TrainConfig":
        """The same for a run that goes on from a model of `earlier_hours`, whose updates count towards its own."""
        config = self.for_hours(hours)
        whole = config.trainer
        done = min(self.for_hours(earlier_hours).trainer.updates, whole.updates)
        updates = max(1, round(whole.updates - (1 - whole.continuation) * done))
        share = updates / whole.updates
        schedule = replace(
            whole,
            updates=updates,
            validate_every=math.ceil(updates / math.ceil(updates / whole.validate_every)),
            warmup=round(whole.warmup * share),
            learning_rate=whole.learning_rate * share**0.5,
            frozen_share=0.0,
        )
        return replace(config, trainer=schedule)
