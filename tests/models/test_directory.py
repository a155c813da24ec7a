import shutil
from pathlib import PurePosixPath

import pytest
import torch

import asrtk
from asrtk.errors import UserError


@pytest.fixture
def model(recipe, tmp_path):
    return shutil.copytree(recipe.path / "exp/rnnt/model", tmp_path / "moved")


def test_a_moved_model_transcribes_a_bare_file(recipe, model):
    found = asrtk.load(model).transcribe(recipe.corpus / "test/audio/1-2-000.wav")
    assert found.text == " ".join(word for word, _, _ in recipe.truth["1-2-000"])
    assert "".join(found.tokens) == found.text.replace(" ", "▁")


def rewrite(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: (d / "model.yaml").unlink(), "no model in"),
        (lambda d: (d / "cmvn.mat").unlink(), "cmvn.mat does not exist"),
        (lambda d: rewrite(d / "model.yaml", "format_version: 3", "format_version: 99"), "format version 99"),
        (lambda d: rewrite(d / "tokens.txt", "<unk> 1\n", ""), "does not fit"),
        (lambda d: (d / "weights.pt").write_bytes((d / "weights.pt").read_bytes()[:5000]), "damaged"),
        (lambda d: torch.save({"x": PurePosixPath("code")}, d / "weights.pt"), "more than tensors"),
    ],
)
def test_a_damaged_model_is_named(model, damage, message):
    damage(model)
    with pytest.raises(UserError, match=message):
        asrtk.load(model)


def test_the_wrong_model_or_device_is_named(recipe, model):
    with pytest.raises(UserError, match="no recogniser"):
        asrtk.load(recipe.path / "exp/tts/voice")
    with pytest.raises(UserError, match="--device cpu"):
        asrtk.load(model, "cuda:99")
