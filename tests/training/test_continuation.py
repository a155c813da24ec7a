"""When a run goes on from an earlier model, and for how long."""

from dataclasses import replace

import pytest

from asrtk.runs.lineage import Lineage
from asrtk.training.config import TrainConfig, TrainerConfig

EARLIER = Lineage("settings", 1.0, {"a": [[0, 4], [4, 10]], "b": [[2, 3]]})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"stretches": {"a": [[0.3, 9.5]], "b": [[2, 2.5], [2.5, 3.2]], "c": [[0, 9]]}}, None),
        ({"stretches": {"a": [[0, 10]]}}, "no longer in the training set"),
        ({"stretches": {"a": [[0, 4.5]], "b": [[2, 3]]}}, "no longer in the training set"),
        ({"settings": "others"}, "settings have changed"),
    ],
    ids=["the same", "cut anew, and more", "a recording has gone", "a segment has gone", "other settings"],
)
def test_a_rerun_goes_on_only_if_all_that_was_learnt_is_still_to_be_learnt(changes, reason):
    found = replace(EARLIER, **changes).why_not_after(EARLIER)
    assert reason in found if reason else found is None


def test_reruns_start_afresh_now_and_then_and_a_model_remembers_its_forerunners_speech(tmp_path):
    lineage, reruns = EARLIER, 0
    while not EARLIER.why_not_after(lineage):
        lineage, reruns = EARLIER.after(lineage, is_rerun=True), reruns + 1
    assert reruns == 4

    labelled = replace(EARLIER, stretches={"c": [[0, 9]]})
    EARLIER.after(labelled, is_rerun=False).save(tmp_path)
    assert "no longer" in EARLIER.why_not_after(Lineage.load(tmp_path))


@pytest.mark.parametrize(("hours", "earlier", "updates"), [(1, 1, 240), (1, 4, 240), (4, 1, 2574 - 960)])
def test_the_earlier_updates_count_towards_the_new_ones(hours, earlier, updates):
    trainer = TrainerConfig(0, validate_every=0, updates_for_an_hour=1200, continuation=0.2, frozen_share=0.2)
    schedule = TrainConfig(trainer=trainer).continued(hours, earlier).trainer
    assert schedule.updates == updates and schedule.frozen_share == 0
    assert schedule.warmup < updates / 5 and schedule.learning_rate < trainer.learning_rate
