"""The CTC network that starts the aligner and checks it, and the band that follows from its doubts."""

from itertools import groupby, product

import numpy as np
import pytest
import toy

from asrtk.data.dump import Dump
from asrtk.gmm import train as gmm_training
from asrtk.gmm.opinion import ctc_places
from asrtk.gmm.projection import Projection
from asrtk.gmm.spans import read_alignments
from asrtk.kaldi.tables import read_table


@pytest.mark.parametrize("seed", range(12))
def test_the_best_ctc_path_is_that_of_trying_all(seed):
    rng = np.random.default_rng(seed)
    scores, labels = rng.normal(size=(rng.integers(2, 7), 3)), rng.integers(1, 3, rng.integers(1, 4))
    paths = product(range(3), repeat=len(scores))
    fitting = [path for path in paths if [unit for unit, _ in groupby(path) if unit] == labels.tolist()]
    best = max(fitting, key=lambda path: scores[range(len(path)), path].sum(), default=())
    runs = [[frame for frame, _ in run] for unit, run in groupby(enumerate(best), lambda pair: pair[1]) if unit]
    assert ctc_places(scores, labels).tolist() == [sum(run) // len(run) for run in runs]


def test_the_projection_gives_the_white_components_of_a_singular_value_decomposition():
    rng = np.random.default_rng(0)
    frames = (rng.normal(size=(500, 6)) @ rng.normal(size=(6, 6)) * [1, 1, 1, 1, 1, 300] + 5).astype(np.float32)
    found = Projection.estimate([frames[:200], frames[200:]], 3)(frames)
    expected = np.linalg.svd((frames - frames.mean(axis=0)) / frames.std(axis=0), full_matrices=False)[0][:, :3]
    np.testing.assert_allclose(np.abs(found), np.abs(expected) * len(frames) ** 0.5, atol=1e-2)


@pytest.fixture
def aligned(recipe_copy, asrtk, monkeypatch):
    """Aligns train after a flat start that has gone wrong, and gives the share of its words that start within 50 ms."""

    def swapped(feats, graph, states):
        return even_path(-feats, graph, states)  # the letters get the silence

    def align(*settings):
        asrtk("train-gmm", "--conf=conf/gmm.yaml", *settings, "data/train", "exp/gmm")
        asrtk("align", "exp/gmm", "data/train", "ali")
        found = {key: one.words for key, one in read_alignments(recipe_copy.path / "ali")}
        pairs = [pair for key in found for pair in zip(found[key], recipe_copy.truth[key], strict=True)]
        return np.mean([abs(word.start / 100 - start) < 0.05 for word, (_, start, _) in pairs])

    even_path = gmm_training._even_path
    monkeypatch.setattr(gmm_training, "_even_path", swapped)
    monkeypatch.chdir(recipe_copy.path)
    return align


def test_a_flat_start_that_goes_wrong_is_done_again_from_ctc(aligned, recipe_copy):
    assert aligned("--set=iterations=1") > 0.9
    assert "starts again" in (recipe_copy.path / "exp/gmm/train.log").read_text()
    assert not (recipe_copy.path / "ali/slack").exists()


def test_a_wrong_alignment_is_named_and_its_band_holds_the_true_times(aligned, recipe_copy, asrtk, caplog):
    assert aligned("--set=iterations=1", "--set=start=flat") < 0.5
    assert "disputes the times of" in caplog.text
    asrtk("dump", "--cmvn=data/train/cmvn.mat", "--lang=data/lang", "data/train", "ali", "doubted")
    dump, alignments = Dump(recipe_copy.path / "doubted"), dict(read_alignments(recipe_copy.path / "ali"))
    assert len(read_table(recipe_copy.path / "ali/slack")) == toy.SIZES["train"]
    for key, alignment in alignments.items():
        slack = dump.example(key).slack_ms / 1000
        for word, (_, start, end) in zip(alignment.words, recipe_copy.truth[key], strict=True):
            assert word.start / 100 - slack < end and start < word.end / 100 + slack


def test_a_sound_alignment_is_checked_and_not_doubted(recipe):
    assert "disputes the times of 0.0%" in (recipe.path / "exp/gmm/train.log").read_text()
    assert not (recipe.path / "exp/ali/train/slack").exists()
