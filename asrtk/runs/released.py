"""The migration of a run that version 0.1 or 0.2 left unfinished, so that its checkpoints resume."""

from asrtk.config import to_tree
from asrtk.nn.pretrained import PretrainedConfig
from asrtk.runs.directory import rename_run
from asrtk.stamps import Step
from asrtk.training.config import TrainConfig


def adopt_released_run(step: Step, config: TrainConfig, has_synthetic: bool) -> None:
    """A release's key for the same run may differ in settings that had no effect, and its checkpoints still fit.

    Version 0.1 had `model.encoder.cache`, and some configs of 0.1 and 0.2 set an unused `data.synthetic_ratio` to 0.
    """
    caches = [False, True] if isinstance(getattr(config.model, "encoder", None), PretrainedConfig) else []
    for ratio in {config.data.synthetic_ratio} if has_synthetic else {config.data.synthetic_ratio, 0.0}:
        settings = to_tree(step.settings, for_key=True)
        settings[0]["data"]["synthetic_ratio"] = ratio
        rename_run(step.out_dir, step.key_with(settings), step.key)
        for cache in caches:
            settings[0]["model"]["encoder"]["cache"] = cache
            rename_run(step.out_dir, step.key_with(settings), step.key)
