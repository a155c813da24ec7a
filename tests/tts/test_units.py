import numpy as np
import pytest
import toy

import asrtk as package
from asrtk.models.unit_selection import UnitSelectionConfig, UnitStore
from asrtk.tts.joining import Joiner
from asrtk.tts.synthesiser import Synthesiser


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
        ("", np.stack([row, 0 * row + who], 1).repeat(lengths, 0) / 64, row, lengths, who)
        for row, lengths, who in corpus
    )
    sentence = [0, *rng.integers(1, 9, 30).tolist(), 0]
    frames, durations = Joiner(store).speak(sentence, 1, rng)
    assert (64 * frames[:, 0]).tolist() == np.repeat(sentence, durations).tolist() and 64 * frames[:, 1].mean() > 0.65


@pytest.mark.parametrize("width", [2, 400])
def test_a_copy_takes_no_piece_of_its_own_utterance_at_any_speed(width, monkeypatch):
    monkeypatch.setattr("asrtk.tts.joining._SMOOTHING", ())
    row, store = np.pad(np.arange(1, 9), 1), UnitStore(UnitSelectionConfig())
    marks = {"own": 1, "sp0.9-own": 1, "other": 2, "third": 3}
    store.fill((key, np.full((30, width), mark), row, np.full(10, 3), 0) for key, mark in marks.items())
    joiner, rng = Joiner(store), np.random.default_rng(0)
    heard = [{x for _ in range(20) for x in joiner.speak([*row], 0, rng, key)[0].flat} for key in ("", "own")]
    assert heard == [{1, 2, 3}, {2, 3}]


def test_speakers_are_drawn_by_their_amount_of_speech(recipe):
    tts, rng = Synthesiser.load(recipe.path / "exp/tts"), np.random.default_rng(0)
    assert tts.model.settings.speaker_seconds == pytest.approx([30] * 3, rel=0.3)
    tts.model.settings.speaker_seconds[:] = [4, 48, 48]
    assert 20 < [tts.any_speaker(rng) for _ in range(1000)].count(tts.speakers[0]) < 60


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
