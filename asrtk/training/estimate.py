"""How long a run will take, from a few timed updates."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from asrtk.data.batches import Batch
from asrtk.data.dump import Example
from asrtk.features.frontend import FrontEnd
from asrtk.features.grouping import bucket
from asrtk.features.source import FeatureSource
from asrtk.features.store import FrameStore
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.models.directory import Model
from asrtk.training.config import TrainConfig
from asrtk.training.trainer import Trainer

_TIMED_UPDATES, _TIMED_UTTERANCES = 5, 6
_OVERHEAD = 1.15  # reading and augmenting, dev evaluations and checkpoints


def estimate_run(
    config: TrainConfig, model: Model, utterances: Sequence[tuple[float, list[int]]], device: torch.device
) -> tuple[float, float]:
    """The seconds that training takes, and its passes over the data. An utterance is its seconds and its tokens."""
    usable = {n: seconds for n, (seconds, _) in enumerate(utterances) if 0 < seconds <= config.data.max_seconds}
    if not (groups := bucket(usable, config.data.batch_seconds)):
        return 0.0, 0.0
    places = np.linspace(0, len(groups), _TIMED_UPDATES, endpoint=False) + len(groups) / _TIMED_UPDATES / 2
    batches = [Batch.of([_stand_in(model, *utterances[n]) for n in groups[int(place)]]) for place in places]
    with tempfile.TemporaryDirectory() as folder:
        objective = config.objective.build(model)
        trainer = Trainer(objective, config.trainer, lambda *_: iter(()), lambda: iter(()), Path(folder), 0, device)
        last = config.trainer.updates
        trainer.step(last, batches[0])  # compiles
        seconds = _step_seconds(trainer, last, batches)
        if share := config.trainer.frozen_share:
            seconds += share * (_step_seconds(trainer, 1, batches) - seconds)
    return seconds * config.trainer.updates * _OVERHEAD, config.trainer.updates / len(groups)


def _step_seconds(trainer: Trainer, update: int, batches: Sequence[Batch]) -> float:
    started = time.perf_counter()
    for batch in batches:
        trainer.step(update, batch)
    return (time.perf_counter() - started) / len(batches)


def estimate_encoding(front_end: FrontEnd, data: DataDir, device: str) -> float:
    """The seconds that a frozen encoder takes for the utterances whose frames are not stored yet."""
    features = front_end.features
    seconds = utterance_seconds(data)
    if not features.encoder:
        return 0.0
    store = FrameStore.near(data.path, features, create=False)
    missing = (
        [key for key, path in store.paths(data, data.utterances).items() if not path.is_file()] if store else seconds
    )
    if not (sample := evenly_spaced([*missing], _TIMED_UTTERANCES)):
        return 0.0
    source = FeatureSource(data, front_end.extractor(device), use_archives=False)
    dict(source.read(sample[:1]))  # loads the weights, and chooses how to multiply
    started = time.perf_counter()
    dict(source.read(sample))
    return (time.perf_counter() - started) * sum(seconds[key] for key in missing) / sum(seconds[key] for key in sample)


def _stand_in(model: Model, seconds: float, tokens: list[int]) -> Example:
    """Noise, with the tokens spread evenly over it."""
    frames = max(2, round(seconds * 1000 / model.front_end.frame_ms))
    feats = np.random.default_rng(0).standard_normal((frames, model.front_end.output_dim), dtype=np.float32)
    edges = np.linspace(0, seconds * 1000, len(kept := tokens[:frames]) + 1)
    return Example("", "", feats, np.array(kept, dtype=np.int64), np.stack([edges[:-1], edges[1:]], axis=1))
