import random
from dataclasses import dataclass, field

import pytest
from toy import ROOT

from asrtk.config import choice, load_config, load_stored, save_config
from asrtk.errors import UserError
from asrtk.training.config import TrainConfig


@dataclass(frozen=True)
class Wide:
    width: int = 1


@dataclass(frozen=True)
class Deep:
    depth: int = 2


@dataclass(frozen=True)
class Settings:
    rate: float = 0.1
    language: str = "en"
    on: bool = False
    names: list[str] = field(default_factory=list)
    shape: Wide | Deep = choice({"wide": Wide, "deep": Deep})


def load(tmp_path, text, *overrides):
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    return load_config(Settings, tmp_path / "c.yaml", overrides)


def test_values_follow_the_type_of_their_field(tmp_path):
    assert load(tmp_path, "rate: 5e-4\nlanguage: no\non: yes") == Settings(rate=0.0005, language="no", on=True)


def test_overrides_beat_the_file_which_beats_its_base(tmp_path):
    (tmp_path / "base.yaml").write_text("rate: 1\nlanguage: fr\nshape: {type: deep, depth: 7}")
    found = load(tmp_path, "base: base.yaml\nrate: 2\non: true", "rate=3")
    assert found == Settings(rate=3, language="fr", on=True, shape=Deep(7))
    assert load(tmp_path, "base: base.yaml", "shape.type=wide").shape == Wide()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rte: 1", "Did you mean 'rate'"),
        ("shape: {type: deap}", "Did you mean 'deep'"),
        ("shape: {width: 1.5}", "shape.width must be a whole number"),
        ("rate: nan", "must be a number"),
        ("rate: 1\nrate: 2", "given twice"),
        ("shape:\n\twidth: 1", "line 2"),
        ("base: c.yaml", "extends this file in turn"),
        ("names: " + "[" * 50, "nested deeper"),
        ("names: &a [x]\nlanguage: *a", "aliases"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, text)


def test_a_stored_config_returns_whole_and_checks_its_version(tmp_path):
    settings = Settings(1e-9, "null", True, ["007", "~", "", "a: b", "ё", "no"], Deep(3))
    save_config(settings, tmp_path / "s.yaml", 1)
    assert load_stored(Settings, tmp_path / "s.yaml", 1) == settings
    save_config(settings, tmp_path / "s.yaml", 2)
    with pytest.raises(UserError, match="format version 2"):
        load_stored(Settings, tmp_path / "s.yaml", 1)


def test_any_text_gives_settings_or_a_message(tmp_path):
    rng = random.Random(0)
    parts = [
        "rate",
        "shape",
        "type",
        "deep",
        "names",
        "base",
        ": ",
        "\n",
        "  ",
        "[",
        "]",
        "{",
        "}",
        "- ",
        "1",
        "'",
        "?",
        ",",
    ]
    outcomes = set()
    for _ in range(1500):
        try:
            outcomes.add(type(load(tmp_path, "".join(rng.choices(parts, k=rng.randrange(9))))))
        except UserError:
            outcomes.add(UserError)
    assert outcomes == {Settings, UserError}


@pytest.mark.parametrize("name", ["rnnt", "head", "pretrained", "rnnt_large", "finetune", "ctc", "attention"])
def test_every_recogniser_takes_the_synthetic_speech_that_is_made_for_it(name):
    assert load_config(TrainConfig, ROOT / f"conf/{name}.yaml").data.synthetic_ratio > 0
