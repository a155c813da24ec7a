import numpy as np
import pytest
import toy

import asrtk as package
from asrtk.models.unit_selection import UnitSelectionConfig, UnitStore
from asrtk.tts.joining import Joiner


@pytest.mark.parametrize("seed", range(10))
def test_any_sentence_is_made_of_its_own_units_in_the_speakers_voice(seed, monkeypatch):
    monkeypatch.setattr("asrtk.tts.joining._SMOOTHING", ())
    rng, store = np.random.default_rng(seed), UnitStore(UnitSelectionConfig())
    tokens = [np.pad(rng.permutation(8) + 1, 1) for _ in range(3)]  # so that most pairs never occur
    corpus = [
        (row, rng.integers(0 if n == 0 else 1, 5, len(row)), speaker)
        for n, row in enumerate(tokens)
        for speaker in (0, 1)
    ]
    store.fill(
        (np.stack([row, 0 * row + who], 1).repeat(lengths, 0) / 64, row, lengths, who) for row, lengths, who in corpus
    )
    sentence = [0, *rng.integers(1, 9, 30).tolist(), 0]
    frames, durations = Joiner(store).speak(sentence, 1, rng)
    assert (64 * frames[:, 0]).tolist() == np.repeat(sentence, durations).tolist() and 64 * frames[:, 1].mean() > 0.65


def test_a_stored_voice_says_new_words_in_new_ways(recipe, asrtk, tmp_path):
    asrtk(
        "train-tts",
        "--conf",
        toy.ROOT / "conf/units.yaml",
        recipe.path / "data/train",
        recipe.path / "exp/ali/train",
        tmp_path,
    )
    for seed in "01":
        asrtk(
            "synthesize",
            tmp_path,
            "--text",
            "Kaém, шak!",
            "--speaker=zoë",
            "--seed",
            seed,
            "--out",
            tmp_path / f"{seed}.wav",
        )
        assert package.load(recipe.path / "exp/rnnt").transcribe(tmp_path / f"{seed}.wav").text == "kaém шak"
    assert (tmp_path / "0.wav").read_bytes() != (tmp_path / "1.wav").read_bytes()
