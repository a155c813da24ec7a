"""LMs and hotwords through the commands and the Python interface."""

import shutil
from dataclasses import astuple

import numpy as np
import pytest
import soundfile
import toy

from asrtk import load
from asrtk.errors import UserError
from asrtk.inference.tuning import is_clear_gain, tune_weights
from asrtk.kaldi.tables import read_table
from asrtk.lm.fusion import FusionWeights
from asrtk.search.stored import load_search_config


@pytest.fixture
def unclear(recipe, tmp_path):
    """A recording whose middle sound is two letters at once; what the model hears; and the other reading."""
    takes = [toy.speak([word], 1.0, np.random.default_rng(0))[0] for word in ("akшma", "akéma")]
    soundfile.write(path := tmp_path / "unclear.wav", 0.7 * sum(takes), toy.RATE)
    heard = load(recipe.path / "exp/rnnt", lm=False).transcribe(path).text
    return path, heard, "akéma" if heard == "akшma" else "akшma"


def test_a_hotword_wins_an_unclear_case_and_leaves_clear_ones(recipe, asrtk, unclear, tmp_path):
    (path, heard, other), model = unclear, recipe.path / "exp/rnnt/model"
    (tmp_path / "hot").write_text(f"{other.upper()}\r\n\r\n", encoding="utf-16")
    assert load(model, lm=False, hotwords=[other], settings=["fusion.hotword_bonus=2"]).transcribe(path).text == other
    options = ["--no-lm", "--hotwords", tmp_path / "hot", "--set", "fusion.hotword_bonus=2"]
    assert asrtk("transcribe", *options, model, path) == f"{path}\t{other}\n" != f"{path}\t{heard}\n"
    asrtk("decode", "--hotwords", tmp_path / "hot", model, recipe.corpus / "test", tmp_path / "out")
    assert read_table(tmp_path / "out/text") == read_table(recipe.path / "exp/rnnt/decode_test/text")


@pytest.mark.parametrize("name", ["", "lm_words.arpa", "lm_tokens.arpa"])
def test_another_lm_brings_its_words(recipe, asrtk, unclear, tmp_path, name):
    (path, _, other), model = unclear, recipe.path / "exp/rnnt/model"
    (tmp_path / "text").write_text(f"{other}\n" * 200 + "ak ma ék шa\n", encoding="utf-8")
    asrtk("train-lm", "--text", tmp_path / "text", model, tmp_path / "lm")
    assert load(model, lm=tmp_path / "lm" / name, settings=["fusion.lm_weight=2"]).transcribe(path).text == other


def test_decoding_again_notices_new_hotwords(recipe, asrtk, unclear, tmp_path):
    path, heard, other = unclear
    (tmp_path / "data").mkdir()
    (tmp_path / "data/wav.scp").write_text(f"u {path}\n")
    for hotword, expected in (("mémém", heard), (other, other)):
        (tmp_path / "hot").write_text(hotword, encoding="utf-8")
        options = ["--no-lm", "--hotwords", tmp_path / "hot", "--set", "fusion.hotword_bonus=2"]
        asrtk("decode", *options, recipe.path / "exp/rnnt", tmp_path / "data", tmp_path / "out")
        assert read_table(tmp_path / "out/text") == {"u": expected}


def test_the_model_keeps_its_lm_and_weights_tuned_on_dev(recipe, asrtk, tmp_path):
    model = shutil.copytree(recipe.path / "exp/rnnt/model", tmp_path / "model")
    asrtk("set-decoding", "--set", "fusion.token_bonus=-30", "--dev", recipe.path / "data/dev", model)
    first, *_, last = (model / "tuning.log").read_text().splitlines()
    assert float(last.split()[-1]) < 5 < float(first.split()[-1])
    assert load_search_config(model).fusion.token_bonus > -30 and load(model).fusion.lms.words.order == 3


def test_greedy_search_refuses_what_it_would_ignore(recipe):
    with pytest.raises(UserError, match="method=beam"):
        load(recipe.path / "exp/rnnt", hotwords=["ak"], settings=["method=greedy"])


def test_tuning_walks_to_the_minimum():
    target = np.array(astuple(FusionWeights(0.9, 0.95, 1.0, 0.4, word_bonus=-1.0)))
    found = tune_weights(lambda w: (np.square(astuple(w) - target).sum(),), FusionWeights(), True, True)
    assert np.abs(astuple(found) - target).max() <= 0.2
    assert tune_weights(lambda w: (1.0,), FusionWeights(), False, False) == FusionWeights()


def test_luck_seldom_passes_for_a_gain_and_a_real_one_does():
    rng = np.random.default_rng(0)

    def share_taken(mended_share):
        taken = []
        for _ in range(200):
            before = rng.poisson([[6], [2]], (2, 100))
            after = before - rng.binomial(before, mended_share) + rng.poisson([[0.6], [0.2]], (2, 100))
            taken.append(is_clear_gain(before, after))
        return np.mean(taken)

    assert share_taken(0.1) < 0.05 and share_taken(0.3) > 0.95
    assert not is_clear_gain(np.zeros((2, 5)), np.zeros((2, 5)))


@pytest.mark.parametrize(("wrong_words", "is_taken"), [([1, 0, 0], True), ([3, 2, 1], False)])
def test_a_few_utterances_show_only_a_large_gain(wrong_words, is_taken):
    assert is_clear_gain(np.array([[0, 0, 0], [3, 2, 2]]), np.array([[0, 0, 0], wrong_words])) == is_taken
