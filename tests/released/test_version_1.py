"""What version 0.1 stored opens whole. make_version_1.py wrote the archive with that release, at commit a13d2e2."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

from asrtk import load
from asrtk.alignment.spans import read_alignments
from asrtk.config import load_stored, to_tree
from asrtk.data.dump import Dump
from asrtk.errors import UserError
from asrtk.features.config import FORMAT_VERSION, FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.features.source import stored_feature_config
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.lm.models import LanguageModels
from asrtk.models.directory import Model
from asrtk.stamps import Step
from asrtk.training.history import load_history
from asrtk.tts.synthesiser import Sampling, Synthesiser

ARCHIVE = "version_1.tar.xz"


def audio(key):
    return f"corpus/dev/audio/{key}.wav"


def with_local_audio():
    """data/dev names the audio where it lay when the archive was made."""
    data = DataDir.load(Path("data/dev"))
    DataDir(data.path, data.tables | {"wav.scp": {key: audio(key) for key in data.utterances}}).write(Path("dev"))
    return Path("dev")


@pytest.mark.parametrize("tag", ["rnnt", "pretrained", "stream"])
def test_a_model_gives_the_same_text(expected, tag):
    model = load(f"exp/{tag}/model")
    assert model.fusion is not None and all(expected["text"][tag].values())
    assert {key: model.transcribe(audio(key)).text for key in expected["text"][tag]} == expected["text"][tag]


def test_a_stream_gives_the_same_text(expected):
    model = load("exp/stream")
    for key, text in expected["text"]["stream"].items():
        (stream := model.stream()).accept(soundfile.read(audio(key))[0])
        assert stream.finish().text == text


def test_an_exported_model_gives_the_same_text(expected):
    exported = load("exported")
    assert {
        key: exported.recognise([feats])[0][0].text for key, feats in Archive(Path("data/dev/feats.scp")).items()
    } == read_table(Path("exp/rnnt/decode_dev/text"))


def test_features_are_those_that_their_settings_still_give(expected):
    config = stored_feature_config(Path("data/dev"))
    for key, feats in Archive(Path("data/dev/feats.scp")).items():
        assert feats.mean() == pytest.approx(expected["feature_means"][key])
        np.testing.assert_allclose(compute_features(soundfile.read(audio(key))[0], config), feats, atol=1e-3)


def test_a_dump_has_the_same_labels_and_the_aligner_gives_them_again(expected, asrtk):
    asrtk("align", "exp/gmm", "data/dev", "ali")
    assert dict(read_alignments(Path("ali"))) == dict(read_alignments(Path("exp/ali/dev")))
    asrtk("dump", "--init", "exp/rnnt/model", "--lang", "data/lang", "data/dev", "ali", "again")
    old, new = Dump(Path("dump/dev")), Dump(Path("again"))
    for key, labels in expected["labels"].items():
        assert [part.tolist() for part in old.labels(key)] == labels == [part.tolist() for part in new.labels(key)]
        np.testing.assert_allclose(old.example(key).feats, new.example(key).feats, atol=1e-5)


def test_a_voice_says_the_same(expected):
    speech = Synthesiser.load(Path("exp/tts")).speak(["akm"], "zoë", Sampling(0, 0, 0), np.random.default_rng(0))
    assert speech.durations.tolist() == expected["speech"]["durations"]
    np.testing.assert_allclose(speech.feats.mean(axis=0), expected["speech"]["spectrum"], atol=1e-3)


def test_a_half_finished_run_resumes_to_the_same_end(expected, asrtk):
    asrtk(*expected["half"]["command"].split(), "exp/half")
    assert "Resuming after update 4" in Path("exp/half/train.log").read_text()
    assert load_history(Path("exp/half"))[-1].dev["loss"] == pytest.approx(expected["half"]["dev_loss"], rel=1e-3)


@pytest.mark.parametrize("cache", [False, True])
def test_a_run_on_a_pretrained_encoder_resumes_from_its_key_and_whole_checkpoint(expected, asrtk, monkeypatch, cache):
    """The archive has no such run, so one of today's is put into that release's form."""
    encoder, steps = ("--encoder", "exp/encoders/whisper"), []
    asrtk("dump", *encoder, "--lang", "data/lang", with_local_audio(), "exp/ali/dev", "new")
    command = ("train", "--conf=conf/pretrained.yaml", "--set=trainer.updates=2", *encoder, "new", "new", "exp/old")
    monkeypatch.setattr("asrtk.steps.train.Step", lambda *parts: steps.append(Step(*parts)) or steps[-1])
    asrtk(*command)
    weights = torch.load("exp/old/model/weights.pt")
    shutil.rmtree("exp/old/model")
    (settings := to_tree(steps[0].settings, for_key=True))[0]["model"]["encoder"]["cache"] = cache
    Path("exp/old/checkpoints/run.key").write_text(steps[0].key_with(settings))
    state = torch.load(last := "exp/old/checkpoints/last.pt")
    state["weights"] |= {f"network.{name}": value for name, value in weights.items()}
    torch.save(state | {"format_version": 1}, last)
    asrtk(*command)
    assert "Resuming after update 2" in Path("exp/old/train.log").read_text()
    torch.testing.assert_close(torch.load("exp/old/model/weights.pt"), weights)


def test_an_imported_encoder_starts_a_new_model_which_is_levelled(expected, asrtk):
    encoder = ("--encoder", "exp/encoders/whisper")
    asrtk("dump", *encoder, "--lang", "data/lang", with_local_audio(), "exp/ali/dev", "new")
    asrtk("train", "--conf", "conf/pretrained.yaml", "--set", "trainer.updates=1", *encoder, "new", "new", "exp/new")
    new, old = (Model.load(Path("exp", tag)) for tag in ("new", "pretrained"))
    assert new.network.encoder.stem.first.weight.equal(old.network.encoder.stem.first.weight)
    assert new.front_end.features.level and not old.front_end.features.level


def test_the_lm_and_the_scores_are_the_same(expected, asrtk):
    stored = LanguageModels.load(Path("data/lm"))
    assert stored.tokens.log_prob([*"akm"]) == LanguageModels.load(Path("exp/rnnt/model")).tokens.log_prob([*"akm"]) < 0
    assert asrtk("score", "data/dev/text", "exp/rnnt/decode_dev/text") == Path("exp/rnnt/decode_dev/wer").read_text()
    before = json.loads(Path("exp/scores.json").read_text())["runs"]["rnnt/decode_dev"]
    assert "| rnnt       | 0.00 " in asrtk("results", "exp")
    assert json.loads(Path("exp/scores.json").read_text())["runs"]["rnnt/decode_dev"][0]["rates"] == before[0]["rates"]


def test_a_split_gives_the_same_sets(expected, asrtk):
    asrtk("split-corpus", "sessions", "conf/split.json", "parts")
    assert {part: DataDir.load(Path("parts", part)).utterances for part in expected["split"]} == expected["split"]


@pytest.mark.parametrize("suffix", ["eaf", "TextGrid"])
def test_a_draft_without_marks_is_still_known_as_one(expected, asrtk, suffix):
    draft = Path(shutil.copy(f"drafts/1-1-000.{suffix}", "corpus/dev/audio"))
    asrtk("import-corpus", draft, "unchecked")
    assert "text" not in DataDir.load(Path("unchecked")).tables
    text = expected["text"]["rnnt"]["1-1-000"]
    draft.write_text(draft.read_text(encoding="utf-8").replace(text, "corrected"), encoding="utf-8")
    asrtk("import-corpus", draft, "checked")
    assert [*read_table(Path("checked/text")).values()] == ["corrected"]


def test_opening_changes_no_stored_file_and_a_later_version_is_refused(expected):
    before = Path("exp/rnnt/model/frontend.yaml").read_bytes()
    load("exp/rnnt")
    assert Path("exp/rnnt/model/frontend.yaml").read_bytes() == before
    Path("feats.yaml").write_text(f"format_version: {FORMAT_VERSION + 1}")
    with pytest.raises(UserError, match="Upgrade asrtk"):
        load_stored(FeatureConfig, Path("feats.yaml"), FORMAT_VERSION)
