"""A trained model hears quiet audio as it does loud, and finds no words in noise."""

import numpy as np
import pytest
import soundfile
import spoken
import toy
from toy import RATE

from asrtk import load


@pytest.fixture(params=["rnnt", "rnnt_stream", "cif"])
def hear(streaming, request):
    """From samples to text: through a stream, for the models that have one."""

    def run(samples, *settings):
        if settings not in models:
            models[settings] = load(streaming.path / "exp" / request.param, settings=settings)
        if request.param == "rnnt":
            return models[settings].transcribe(samples).text
        (stream := models[settings].stream()).accept(samples)
        return stream.finish().text

    models = {}
    return run


def test_the_gain_changes_no_word(streaming, hear):
    for path in sorted((streaming.corpus / "test/audio").iterdir())[:3]:
        samples = soundfile.read(path)[0]
        assert hear(samples / 1000) == hear(samples) == hear(2 * samples) != ""


def test_with_the_detector_only_speech_gives_words(hear):
    """These models' language is a melody of chords, which the detector keeps from them unless a voice comes with it."""
    rng = np.random.default_rng(0)
    chords = toy.speak([word for _ in range(8) for word in toy.sentence(rng)], 1.0, rng)[0]
    assert hear(chords[RATE:]) != "" == hear(chords[RATE:], "speech_detector=silero")
    voice = spoken.sentence(0)
    mixed = np.concatenate([voice, chords[:4000], voice])
    assert hear(mixed, "speech_detector=silero") != ""


def test_the_detector_is_used_only_where_it_knows_the_training_speech(recipe, asrtk, tmp_path):
    assert not load(recipe.path / "exp/rnnt").detects_speech
    (folder := tmp_path / "corpus").mkdir()
    for number, text in enumerate(spoken.SENTENCES):
        soundfile.write(folder / f"{number}.wav", spoken.sentence(number), spoken.RATE)
        (folder / f"{number}.txt").write_text(text)
    data, lang, ali, dump = (tmp_path / name for name in ("data", "lang", "ali", "dump"))
    asrtk("import-corpus", folder, data)
    asrtk("compute-feats", data)
    asrtk("train-tokens", data, lang)
    asrtk("train-gmm", "--set=iterations=2", "--set=gaussians=100", data, tmp_path / "gmm")
    asrtk("align", tmp_path / "gmm", data, ali)
    asrtk("dump", "--cmvn", data / "cmvn.mat", "--lang", lang, data, ali, dump)
    asrtk("train", "--conf", recipe.path / "conf/train.yaml", "--set=trainer.updates=1", dump, dump, tmp_path / "exp")
    assert load(tmp_path / "exp").transcribe(spoken.noise("melody", 30)).text == ""
    assert load(tmp_path / "exp").detects_speech
    assert not load(tmp_path / "exp", settings=["speech_detector=none"]).detects_speech
