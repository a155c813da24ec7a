"""The policy of dual transformation. test_frozen_encoder.py has its real run."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest

from asrtk.config import load_config
from asrtk.recipe.methods.dual import run_stages
from asrtk.recipe.methods.dual_models import DualConfig, DualModels
from asrtk.training.config import TrainConfig


@pytest.fixture
def models_on(plan, monkeypatch):
    """The models of a recipe on filterbanks, with these settings, and the steps that they would run."""
    steps = mock.Mock()
    for name in ("dump_set", "train_model", "synthesize_data", "train_own_tts"):
        monkeypatch.setattr(f"asrtk.recipe.methods.dual_models.{name}", getattr(steps, name))
    method, data = mock.Mock(tag_of=str), mock.Mock(root=Path("data/dual"))
    return lambda **settings: (DualModels(method, plan(), replace(DualConfig.load(), **settings), data), steps)


def test_a_recipes_own_settings_go_over_the_toolkits(plan):
    Path("conf/dual.conf").write_text("\ufeffround_ratios=1\r\nrich_asr=3 rich_tts=4\r\n", encoding="utf-8")
    config = DualConfig.load()
    assert (config.round_ratios, config.rich_asr, config.rich_tts, config.scratch_asr) == ("1", 3, 4, 2400)


@pytest.mark.parametrize(("asr_config", "splice"), [("train", "splice"), ("mine", "unspliced")])
def test_the_frames_follow_from_the_encoder_whatever_its_config_is_called(models_on, asr_config, splice):
    Path("conf/mine.yaml").write_text("base: dual_asr.yaml")
    models, steps = models_on(asr_config=asr_config)
    models.train_asr("dual", "transfer", 7, ("labelled", "spoken"), 0.5)
    assert {call.args[5] for call in steps.dump_set.mock_calls} == {Path(f"conf/{splice}.yaml")}
    run = steps.train_model.call_args.args[1]
    config = load_config(TrainConfig, run.conf, run.set)
    assert (config.trainer.updates, config.data.synthetic_ratio, config.trainer.init_learning_rate) == (7, 0.5, 0)
    assert (run.init, run.labelled.name, run.synthetic[0].name) == (Path("exp/transfer/model"), "labelled", "spoken")


def test_on_filterbanks_the_voice_itself_speaks_and_the_recogniser_judges_it(models_on):
    models, steps = models_on()
    models.speak_for_asr("dual", "transfer", "labelled", "spoken", seed=1)
    ((name, (tts_dir, *_, judge), _),) = steps.mock_calls
    assert (name, tts_dir, judge) == ("synthesize_data", Path("exp/dual/voice"), Path("exp/transfer/model"))


def test_each_round_learns_from_the_one_before_and_any_stage_runs_alone(plan):
    config, models = replace(DualConfig.load(), round_ratios="0.1 0.2 0.3"), mock.MagicMock()
    run_stages([5], config, data := mock.Mock(), models)
    phases = ["transfer", "dual_round1", "dual_round2", "dual"]
    expected = []
    for number, (start, phase) in enumerate(pairwise(phases), 1):
        labelled, spoken = f"labelled{number}", f"spoken{number}"
        expected += [
            mock.call.label(start, labelled),
            mock.call.train_tts(phase, start, config.round_tts, "train", generated=labelled),
            mock.call.speak_for_asr(phase, start, labelled, spoken, seed=number),
            mock.call.train_asr(phase, start, config.round_asr, (labelled, spoken), number / 10),
        ]
    assert models.mock_calls == expected and not data.mock_calls
