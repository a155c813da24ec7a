"""Every config of the toolkit and of its recipes is valid, and is found by the names of earlier releases."""

from pathlib import Path

import pytest
from toy import ROOT

from asrtk.config import load_config, read_settings
from asrtk.corpus.scan.config import ImportConfig
from asrtk.features.config import FeatureConfig
from asrtk.features.splice import SpliceConfig
from asrtk.gmm.model import GmmConfig
from asrtk.lm.selection import SelectionConfig
from asrtk.recipe.command_line import resolve_options
from asrtk.search.scorer import SearchConfig
from asrtk.steps.encoder import ImportSettings
from asrtk.steps.lm import LmConfig
from asrtk.steps.synthesis import SynthesisConfig
from asrtk.text.tokens import TextConfig
from asrtk.training.config import TrainConfig

KINDS = {  # any other is a training config
    "feats": FeatureConfig,
    "fbank": FeatureConfig,
    "mfcc": FeatureConfig,
    "text": TextConfig,
    "gmm": GmmConfig,
    "splice": SpliceConfig,
    "unspliced": SpliceConfig,
    "synthesis": SynthesisConfig,
    "lm": LmConfig,
    "decode": SearchConfig,
    "encoder": ImportSettings,
    "import": ImportConfig,
    "select": SelectionConfig,
}
FILES = sorted([*ROOT.glob("conf/**/*.yaml"), *ROOT.glob("egs/*/conf/*.yaml")])


@pytest.mark.parametrize("path", FILES, ids=[str(path.relative_to(ROOT)) for path in FILES])
def test_it_is_valid(path):
    kind = KINDS.get(path.stem, TrainConfig)
    assert isinstance(load_config(kind, path), kind)


def test_a_recipe_holds_only_what_it_changes():
    own = [path for path in FILES if "egs" in path.relative_to(ROOT).parts and path.stem != "train"]
    assert len(own) > 10
    assert [path for path in own if read_settings(path) == read_settings(toolkits(path.name))] == []


def toolkits(name):
    return next(ROOT.glob(f"conf/**/{name}"), ROOT / "conf/models/rnnt.yaml")


@pytest.mark.parametrize("name", ["feats", "text", "gmm", "splice", "lm", "encoder", "import"])
def test_a_command_without_a_config_does_as_a_recipe_does(name):
    assert load_config(KINDS[name], toolkits(f"{name}.yaml")) == load_config(KINDS[name], None)


def test_released_paths_still_lead_to_the_toolkits_configs(plan):
    assert len({path.name for path in ROOT.glob("conf/**/*.*")}) == len([*ROOT.glob("conf/**/*.*")])
    ctc = load_config(TrainConfig, ROOT / "conf/models/ctc.yaml")
    Path("mine.yaml").write_text(f"base: {ROOT}/conf/ctc.yaml")
    for path in (ROOT / "conf/ctc.yaml", Path("conf/ctc.yaml"), Path("mine.yaml")):
        assert load_config(TrainConfig, Path(plan("--train-config", path).options.train_config)) == ctc
    assert load_config(TrainConfig, None, [f"@{ROOT}/conf/ctc.yaml"]) == ctc


@pytest.mark.parametrize("recipe_dir", sorted(path.parents[1].name for path in ROOT.glob("egs/*/conf/run.conf")))
def test_run_conf_sets_only_options(recipe_dir, monkeypatch):
    monkeypatch.chdir(ROOT / "egs" / recipe_dir)
    assert resolve_options([], Path()).environment == {}
