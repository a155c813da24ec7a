from collections import Counter
from dataclasses import replace

import pytest

from asrtk.corpus.defaults import Profile, configs, run_options
from asrtk.corpus.report import look_alikes

HOUR = Profile(1.0, 4.0, False, Counter("abc"), 0.02)


def test_more_speech_gets_more_updates_and_a_larger_model():
    small, large = (configs(replace(HOUR, hours=hours), 1000, 1000) for hours in (1 / 6, 10))
    for name in ("train", "pretrained"):
        assert 200 < small[name]["trainer"]["updates"] < large[name]["trainer"]["updates"] / 5
    assert small["train"]["model"]["encoder"]["layers"] < large["train"]["model"]["encoder"]["layers"]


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
    chosen = configs(profile := replace(HOUR, letters=Counter(letters)), 1000, 1000)
    assert run_options(profile)["metric"] == metric
    assert (chosen["gmm"]["split_syllables"], chosen["lm"]["word_order"]) == (by_parts, word_order)


def test_look_alikes_matter_only_where_one_is_kept():
    kept = Counter("me'e me’e cаfe a ﬁ，")
    assert look_alikes(kept + Counter("-–"), kept) == [{"'": 1, "’": 1}, {"a": 1, "а": 1}]
