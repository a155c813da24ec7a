"""A printed error rate is of speech that the model has not heard, against references in its own normal form."""

import shutil

import pytest
import soundfile
import spoken

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table, write_table


@pytest.mark.parametrize("metric", ["wer", "cer"])
def test_score_and_compare_give_stage_7s_figure(recipe, asrtk, tmp_path, metric, caplog):
    reference, decoded, flags = (
        recipe.path / "data/test/text",
        recipe.path / "exp/rnnt/decode_test",
        ["--cer"] * (metric == "cer"),
    )
    expected, hypothesis = (decoded / metric).read_text(), decoded / "text"
    assert asrtk("score", *flags, reference, hypothesis) == expected
    assert f"A: {' '.join(expected.split()[:2])}," in asrtk("compare", *flags, reference, hypothesis, hypothesis)
    copy = shutil.copy(hypothesis, tmp_path)  # which could be any program's
    assert (
        asrtk("score", *flags, "--as-written", reference, hypothesis)
        == asrtk("score", *flags, reference, copy)
        != expected
    )
    assert "--text-conf" in caplog.text
    assert asrtk("score", *flags, "--text-conf", recipe.path / "conf/text.yaml", reference, copy) == expected


@pytest.fixture
def leaky(recipe, tmp_path):
    """The test set, and two training utterances under other names and in another format."""
    train, data = (DataDir.load(recipe.path / "data" / name) for name in ("train", "test"))
    tables = {name: data.tables[name] for name in ("wav.scp", "text")}
    for number, key in enumerate(train.utterances[:2]):
        (tmp_path / f"{number}.opus").write_bytes(spoken.encoded(soundfile.read(train.source(key))[0], "opus"))
        tables["wav.scp"][f"new{number}"], tables["text"][f"new{number}"] = f"{tmp_path}/{number}.opus", train.text[key]
    DataDir(tmp_path, tables).write(tmp_path / "leaky")
    return tmp_path / "leaky"


def test_a_model_is_not_scored_on_what_it_trained_on(recipe, leaky, asrtk, tmp_path):
    model, out = shutil.copytree(recipe.path / "exp/rnnt/model", tmp_path / "model"), tmp_path / "out"
    asrtk("decode", model, leaky, out)
    files = leaky / "text", out / "text"
    for command in (["score-decode", model, leaky, out], ["score", *files], ["compare", *files, files[1]]):
        with pytest.raises(UserError, match="trained on 2 of the 11 utterances"):
            asrtk(*command)
    assert (
        asrtk("score", recipe.path / "data/test/text", files[1])
        == (recipe.path / "exp/rnnt/decode_test/wer").read_text()
    )


def test_nor_on_what_the_model_that_it_started_from_trained_on(recipe, leaky, asrtk, tmp_path):
    dev, start = recipe.path / "dump/dev", ("--init", recipe.path / "exp/rnnt", "--set=trainer.updates=1")
    asrtk("train", "--conf", recipe.path / "conf/train.yaml", *start, dev, dev, tmp_path / "tuned")
    asrtk("decode", "--set=method=greedy", tmp_path / "tuned", leaky, tmp_path / "out")
    assert [*read_table(tmp_path / "out/trained_on")] == ["new0", "new1"]


def test_an_old_rate_is_shown_only_for_the_same_references(recipe_copy, asrtk, monkeypatch):
    monkeypatch.chdir(recipe_copy.path)
    decoded, references = (recipe_copy.path / name for name in ("exp/rnnt/decode_test/text", "data/test/text"))

    def table_after(path, text):
        write_table(path, read_table(path) | {"1-2-000": text})
        asrtk("score-decode", "exp/rnnt/model", "data/test", decoded.parent)
        return asrtk("results", "exp").partition("## test")[2]

    assert "Old WER" in table_after(decoded, "ka")
    assert "| rnnt " in (table := table_after(references, "ma ma")) and "Old WER" not in table


def test_lm_weights_are_not_chosen_on_training_speech(recipe, asrtk, tmp_path, caplog):
    model = shutil.copytree(recipe.path / "exp/rnnt/model", tmp_path / "model")
    asrtk("set-decoding", "--dev", recipe.path / "data/train", model)
    assert "trained on 72 utterances" in caplog.text and not (model / "tuning.log").exists()
