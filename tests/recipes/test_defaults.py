from collections import Counter
from dataclasses import replace

import pytest

from asrtk.corpus.report import look_alikes
from asrtk.corpus.scan.config import ImportConfig
from asrtk.gmm.model import GmmConfig
from asrtk.recipe import defaults
from asrtk.recipe.defaults import Profile, run_options
from asrtk.steps.lm import LmConfig
from asrtk.training.config import TrainConfig, TrainerConfig

HOUR = Profile(1.0, 4.0, False, Counter("abc"), 0.02)


def configs(profile):
    return defaults.configs(profile, ImportConfig())


def test_more_speech_gets_more_updates_and_a_larger_model():
    small, large = (configs(replace(HOUR, hours=hours)) for hours in (1 / 6, 10))
    for name in ("filterbanks", "pretrained"):
        # The settings were chosen for the small corpus, which has since grown.
        config = TrainConfig(trainer=TrainerConfig(**small[name]["trainer"]))
        few, many = (config.for_hours(hours).trainer for hours in (1 / 6, 10))
        assert 200 < few.updates < many.updates / 5 and few.updates == 6 * few.validate_every
    assert small["filterbanks"]["model"]["encoder"]["layers"] < large["filterbanks"]["model"]["encoder"]["layers"]


def test_a_number_of_updates_that_is_given_holds_for_any_amount_of_speech():
    config = TrainConfig(trainer=TrainerConfig(updates=200, validate_every=50))
    assert config.for_hours(0.1) == config.for_hours(100) == config


def test_only_minutes_of_speech_in_letters_get_the_tts():
    minutes = replace(HOUR, hours=0.2)
    profiles = minutes, HOUR, replace(minutes, letters=Counter("你好吗"))
    assert [run_options(profile)["tts"] for profile in profiles] == ["auto", "false", "false"]


def test_only_a_small_corpus_learns_from_dev():
    assert [run_options(replace(HOUR, hours=hours))["learn_dev"] for hours in (0.3, 30)] == ["true", "false"]


@pytest.mark.parametrize(
    ("letters", "metric", "by_parts", "word_order"),
    [
        ("abc", "wer", False, 3),
        ("你好吗ok", "cer", True, 0),
        ("日本語です", "cer", False, 0),
        ("한국어", "wer", True, 3),
    ],
)
def test_the_script_chooses_the_metric_the_aligners_units_and_the_lm(letters, metric, by_parts, word_order):
    chosen = configs(profile := replace(HOUR, letters=Counter(letters)))
    assert run_options(profile)["metric"] == metric
    assert chosen.get("gmm", {}).get("split_syllables", GmmConfig.split_syllables) == by_parts
    assert chosen.get("lm", {}).get("word_order", LmConfig.word_order) == word_order


def test_look_alikes_matter_only_where_one_is_kept():
    kept = Counter("me'e me’e cаfe a ﬁ，")
    assert look_alikes(kept + Counter("-–"), kept) == [{"'": 1, "’": 1}, {"a": 1, "а": 1}]
