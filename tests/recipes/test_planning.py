"""What a run's options and its recipe make of an experiment, with nothing trained."""

import os
from pathlib import Path

import pytest
from small_encoder import save_w2v_bert

from asrtk.errors import UserError
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.planning import encoder_dir
from asrtk.recipe.running import enter_stage
from asrtk.steps.encoder import ImportSettings, import_encoder


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture
def encoder(plan, tmp_path):
    """A frozen one that the recipe has imported, and has as its default."""
    save_w2v_bert(source := tmp_path / "bert")
    import_encoder(str(source), Path("exp/encoders/bert"), ImportSettings(layers=[1]))
    write("conf/run.conf", f"pretrained='{source}' learn_dev=true tts=auto")
    write("conf/encoder.yaml", "base: encoder.yaml\nlayers: [1]")
    return source


def test_arguments_go_over_a_config_which_goes_over_run_conf(plan, tmp_path):
    write("conf/run.conf", "\ufeffmetric=cer\r\nseed=1 rounds=1 nj=8\r\n")
    write(tmp_path / "mine.conf", "seed=2 rounds=2 nj=$((nj / 2)) MY_CORPUS=there")
    options = plan("--config", "mine.conf", "--rounds", "3").options
    assert (options.metric, options.seed, options.rounds, options.nj) == ("cer", 2, 3, 4)
    assert os.environ["MY_CORPUS"] == "there"


def test_the_commands_of_a_run_get_the_same_experiment(plan):
    experiment = plan("--tag=a b", "--set", "x=é", "--set", "y=2", "--tier=orth@*", "--speeds=0.9 1")
    assert Experiment.running() == experiment and experiment.options.set == ["x=é", "y=2"]
    experiment.save(experiment.exp)
    assert Experiment.load(Path("exp/a b")) == experiment


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--teacher conf", "there is no model"),
        ("--init conf", "there is no model"),
        ("--stagee 1", "unknown option --stagee.\nDid you mean '--stage'"),
        ("--stage five", "whole number"),
        ("--stage -1", "whole number"),
        ("--stage 6 --stop-stage 2", "no stage from 6 to 2"),
        ("--nj 0", "above zero"),
        ("--metric ser", "wer"),
        ("--tag ../x", "cannot be"),
        ("--tag ali", "cannot be"),
        ("--tts-engine piper", "espeak:LANGUAGE"),
        ("--forget seed", "one of"),
        ("--train-config none.yaml", "does not exist"),
        ("--init conf --pretrained x/y", "not from both"),
    ],
)
def test_a_mistake_is_named_and_stores_nothing(plan, options, message):
    with pytest.raises(UserError, match=message):
        plan(*options.split())
    assert not Path("exp").exists()


def test_a_path_is_looked_for_where_it_was_typed_and_is_kept_until_it_is_taken_back(plan, tmp_path):
    write(text := tmp_path / "my text's", "ka")
    assert plan("--text", text.name).texts == plan().texts == [text]
    text.unlink()
    with pytest.raises(UserError, match="no longer exists"):
        plan()
    assert plan("--stage=6").options.text  # which does not read it
    assert plan("--forget", "text").texts == plan().texts == []


@pytest.mark.parametrize("option", ["--rounds=0", "--quick", "--show=true"])
def test_some_runs_do_not_keep_untranscribed_speech(plan, tmp_path, option):
    assert plan("--untranscribed", tmp_path, option).options.untranscribed
    assert not plan().options.untranscribed


def test_what_a_tag_starts_from_stays_with_that_tag(plan, recipe):
    experiment = plan("--stage=5", "--tag=tuned", "--init", recipe.path / "exp/rnnt")
    assert experiment.stages == [4, 5, 6, 7] and experiment.dump == Path("dump/init/tuned")
    enter_stage(experiment, 5)
    assert plan("--tag=tuned").init == recipe.path / "exp/rnnt/model"
    assert plan().init is plan("--tag=tuned", "--pretrained=none").init is None


@pytest.mark.parametrize(
    ("options", "stages"),
    [("", "0124567"), ("--corpus conf --tts true", "1234567"), ("--tts-engine units --stage 3 --stop-stage 4", "34")],
)
def test_only_the_stages_with_work_run(plan, options, stages):
    assert "".join(map(str, plan(*options.split()).stages)) == stages


def test_auto_speaks_only_with_text_and_the_encoder_whatever_the_lexicon(plan, encoder, tmp_path):
    write(words := tmp_path / "words", "kama k a m a\n")
    text = ["--text", words]
    choices = text, [], [*text, "--pretrained=none"], [*text, "--lexicon", words]
    found = [plan("--show=true", *options).tts_dir for options in choices]
    assert found == [units := Path("exp/tts/encoders/bert/units"), None, None, units]


def test_the_default_of_learning_from_dev_is_for_a_frozen_encoder(plan, encoder):
    choices = [], ["--pretrained=none"], ["--pretrained=none", "--learn-dev=true"]
    assert [plan("--show=true", *options).options.learn_dev for options in choices] == [True, False, True]


def test_train_yaml_is_in_use_wherever_its_encoder_suits_the_features(plan, encoder):
    def chosen():
        return [plan("--show=true", *options).options.train_config for options in ([], ["--pretrained=none"])]

    assert chosen() == ["conf/head.yaml", "conf/train.yaml"]
    write("conf/train.yaml", "base: head.yaml")
    assert chosen() == ["conf/train.yaml", "conf/rnnt.yaml"]
    write("conf/filterbanks.yaml", "base: rnnt.yaml")
    write("conf/head.yaml", "base: head.yaml")  # as a recipe of version 0.2 has it
    assert chosen() == ["conf/head.yaml", "conf/filterbanks.yaml"]


def test_show_fetches_nothing(plan, caplog):
    assert plan("--show=true", "--pretrained=nobody/nothing").encoder == Path("exp/encoders/nothing")
    assert "not been fetched" in caplog.text and not Path("exp").exists() and not Path("data").exists()


def test_two_encoders_of_one_base_name_have_a_directory_each(asrtk, tmp_path):
    places = []
    for owner in ("ours", "theirs"):
        save_w2v_bert(tmp_path / owner / "final")
        places.append(encoder_dir(str(tmp_path / owner / "final"), tmp_path / "encoders"))
        asrtk("import-encoder", tmp_path / owner / "final", places[-1])
    again = [encoder_dir(f"{tmp_path}/{one}/./final/", tmp_path / "encoders") for one in ("ours", "theirs")]
    assert again == places and places[1] != places[0] == tmp_path / "encoders/final"
    assert encoder_dir("someone/final", tmp_path / "encoders") not in places


@pytest.fixture
def deep_encoder(encoder):
    """One with layers enough to adapt."""
    write("conf/encoder.yaml", "base: encoder.yaml")
    import_encoder(str(encoder), Path("exp/encoders/bert"), ImportSettings())


def test_effort_chooses_the_layers_the_config_and_the_dump_and_stays_with_its_tag(plan, deep_encoder):
    write("conf/train.yaml", "base: adapted.yaml")
    least, normal, high = (
        plan(f"--effort={name}", f"--tag={name}", "--set=a=b") for name in ("least", "normal", "high")
    )
    assert (least.kind, least.options.train_config, least.dump.name) == ("head", "conf/head.yaml", "bert")
    assert (normal.kind, normal.options.train_config, normal.dump.name) == (
        "adapted",
        "conf/train.yaml",
        "bert.adapted",
    )
    assert high.dump == normal.dump and (normal.encoder / "weights.pt").is_file()
    assert [normal.options.set, high.options.set] == [["a=b"], ["@conf/high_effort.yaml", "a=b"]]
    assert [plan(f"--tag={tag}").kind for tag in ("least", "new")] == ["head", "adapted"]


@pytest.mark.parametrize(
    ("files", "kind"),
    [
        ({}, "adapted"),
        ({"conf/train.yaml": "base: head.yaml"}, "head"),
        ({"conf/head.yaml": "base: head.yaml"}, "head"),
        ({"dump/encoders/bert/train/text": ""}, "head"),
        ({"conf/head.yaml": "base: head.yaml", "conf/train.yaml": "base: adapted.yaml"}, "adapted"),
    ],
)
def test_a_recipe_that_has_a_head_keeps_it_until_more_effort_is_asked_for(plan, deep_encoder, files, kind):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text)
    assert [plan("--show=true", *options).kind for options in ([], ["--effort=normal"])] == [kind, "adapted"]
