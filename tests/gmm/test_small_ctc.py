"""The CTC network that starts the aligner and checks it, and the band that follows from its doubts."""

from itertools import groupby, product
from pathlib import Path

import numpy as np
import pytest
import soundfile
import toy

from asrtk.alignment.spans import read_alignments
from asrtk.data.dump import Dump
from asrtk.gmm import train as gmm_training
from asrtk.gmm.projection import Projection
from asrtk.gmm.small_ctc import ctc_places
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
def truth(tmp_path, asrtk, monkeypatch):
    """Writes a data directory of utterances amid long silences, and gives the true times of their words."""
    monkeypatch.chdir(tmp_path)
    times, rng = toy.write_data_dir(Path("train"), 40, 0), np.random.default_rng(0)
    for file in Path("train/audio").iterdir():
        soundfile.write(file, np.concatenate([rng.normal(0, 0.003, toy.RATE), soundfile.read(file)[0]]), toy.RATE)
    asrtk("compute-feats", "train")
    return {key: [(start + 1, end + 1) for _, start, end in words] for key, words in times.items()}


@pytest.fixture
def aligned(truth, asrtk, monkeypatch):
    """Aligns it after a flat start that has gone wrong, and gives the share of its words that start within 50 ms."""

    def align(*settings):
        asrtk("train-gmm", "--set=iterations=2", "--set=gaussians=30", *settings, "train", "gmm")
        asrtk("align", "gmm", "train", "ali")
        pairs = [pair for key, one in read_alignments(Path("ali")) for pair in zip(one.words, truth[key], strict=True)]
        return np.mean([abs(word.start - start) < 0.05 for word, (start, _) in pairs])

    even_path = gmm_training._even_path
    monkeypatch.setattr(
        gmm_training, "_even_path", lambda feats, *rest: even_path(-feats, *rest)
    )  # letters get silence
    return align


def test_a_flat_start_that_goes_wrong_is_done_again_from_ctc(aligned):
    assert aligned() > 0.9
    assert "starts again" in Path("gmm/train.log").read_text() and not Path("ali/slack").exists()


def test_a_wrong_alignment_is_named_and_its_band_holds_the_true_times(aligned, truth, asrtk, caplog):
    assert aligned("--set=start=flat") < 0.5
    assert "disputes the times of" in caplog.text
    asrtk("train-tokens", "train", "lang")
    asrtk("dump", "--cmvn=train/cmvn.mat", "--lang=lang", "train", "ali", "dump")
    dump = Dump(Path("dump"))
    assert read_table(Path("ali/slack")).keys() == truth.keys()
    for key, alignment in read_alignments(Path("ali")):
        slack = dump.example(key).slack_ms / 1000
        for word, (start, end) in zip(alignment.words, truth[key], strict=True):
            assert word.start - slack < end and start < word.end + slack


def test_a_sound_alignment_is_checked_and_not_doubted(recipe):
    assert "disputes the times of 0.0%" in (recipe.path / "exp/gmm/train.log").read_text()
    assert not (recipe.path / "exp/ali/train/slack").exists()
