import numpy as np
import pytest
import toy

import asrtk as package
from asrtk.alignment.spans import read_alignments, ticks
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.tts.griffin_lim import to_audio
from asrtk.tts.reading import sentences_of
from asrtk.tts.synthesiser import Line, Sampling, Synthesiser


@pytest.mark.parametrize("config", [FeatureConfig(), FeatureConfig(sample_rate=8000, num_mel_bins=40)])
def test_griffin_lim_gives_audio_with_the_same_features(config):
    feats = compute_features(toy.speak(["kaé", "mш"], 1, np.random.default_rng(0))[0], config)
    again = compute_features(to_audio(feats, config), config)
    assert again.shape == feats.shape
    assert np.median(np.abs(again - feats)) < 0.4 < np.median(np.abs(again[5:] - feats[:-5]))


def test_each_synthetic_letter_sounds_where_its_alignment_says(recipe):
    config, rng, t = FeatureConfig(), np.random.default_rng(0), np.arange(3200) / toy.RATE
    chords = {letter: sum(0.15 * np.sin(2 * np.pi * hz * t) for hz in pair) for letter, pair in toy.CHORDS.items()}
    samples = np.concatenate([*(chords := chords | {"<sil>": 0 * t}).values()])  # together, so that they share a level
    parts = np.split(compute_features(samples + rng.normal(0, 0.003, len(samples)), config), len(chords))
    sounds = {label: part[2:-2].mean(axis=0) for label, part in zip(chords, parts, strict=True)}
    feats, hits = Archive(recipe.path / "data/train_tts/feats.scp"), []
    for key, alignment in read_alignments(recipe.path / "exp/ali/train_tts"):
        assert ticks(alignment.units[-1].end) == len(feats[key])
        for unit in alignment.units:
            middle = feats[key][(ticks(unit.start) + ticks(unit.end)) // 2]
            hits.append(min(sounds, key=lambda name: np.square(sounds[name] - middle).sum()) == unit.text)
    assert len(hits) > 500 and np.mean(hits) > 0.95
    assert set(DataDir.load(recipe.path / "data/train_tts").by_speaker()) == {f"tts-{name}" for name in toy.VOICES}


def test_sampling_varies_the_speech_and_speakers_differ(recipe):
    tts = Synthesiser.load(recipe.path / "exp/tts")

    def speak(speaker, sampling, seed):
        return tts.speak(["kaé", "mш"], speaker, sampling, np.random.default_rng(seed))[0].tolist()

    assert speak("1", Sampling(0, 0, 0), 0) == speak("1", Sampling(0, 0, 0), 1) != speak("13", Sampling(0, 0, 0), 0)
    for sampling in (Sampling(1, 0, 0), Sampling(0, 1, 0), Sampling(0, 0, 1)):
        assert speak("1", sampling, 0) == speak("1", sampling, 0) != speak("1", sampling, 1)


def test_a_stretch_lengthens_letters_and_leaves_pauses(recipe):
    tts = Synthesiser.load(recipe.path / "exp/tts")
    lines = [Line(["kaé", "mш"], "1", np.random.default_rng(0), stretch) for stretch in (1, 2)]
    usual, slow = (speech.durations for speech in tts.speak_all(lines, Sampling(0, 0, 0)))
    letters, pauses = [1, 2, 3, 5, 6], [0, 4, 7]
    assert np.abs(slow - 2 * usual)[letters].max() <= 1 and (slow == usual)[pauses].all()


def test_the_recogniser_understands_the_wav(recipe, asrtk, tmp_path):
    asrtk(
        "synthesize", recipe.path / "exp/tts", "--text", "Kaém, шak!", "--speaker", "zoë", "--out", tmp_path / "a.wav"
    )
    assert package.load(recipe.path / "exp/rnnt").transcribe(tmp_path / "a.wav").text == "kaém шak"


@pytest.mark.parametrize(
    ("text", "speaker", "message"),
    [("kaz", "1", "never saw: z"), ("...", "1", "no words"), ("ka", "zoe", "'zoë'"), ("ka" * 3000, "1", "limit")],
    ids=range(4),
)
def test_what_cannot_be_said_is_named(recipe, asrtk, tmp_path, text, speaker, message):
    with pytest.raises(UserError, match=message):
        asrtk("synthesize", recipe.path / "exp/tts", "--text", text, "--speaker", speaker, "--out", tmp_path / "a.wav")


def test_unspeakable_lines_are_listed_and_the_rest_are_spoken(recipe, asrtk, tmp_path):
    (tmp_path / "text").write_text("good ka ma\nbad xyz\nempty\n")
    asrtk("synthesize-data", recipe.path / "exp/tts", tmp_path / "text", tmp_path / "data", tmp_path / "ali")
    assert list(read_table(tmp_path / "data/text").values()) == ["ka ma"]
    assert list(read_table(tmp_path / "data/skipped")) == ["bad", "empty"]


def test_long_text_is_cut_at_sentences_and_then_at_words():
    parts = list(
        sentences_of('"One." Two!\nthree\nfour\n\n五。六 ... ' + "seven " * 50, Normalizer(NormalizerConfig()))
    )
    assert parts[:5] == [["one"], ["two"], ["three", "four"], ["五"], ["六"]] and [*map(len, parts[5:])] == [16, 17, 17]


def test_a_judge_drops_what_it_does_not_recognise(recipe, asrtk, tmp_path):
    (tmp_path / "text").write_text("plain ka ma\nblurred kkkkkkkkkkkk\n")
    judge = ["--judge", recipe.path / "exp/rnnt", "--set=speaker=13", "--set=filters.cer=25"]
    asrtk("synthesize-data", *judge, recipe.path / "exp/tts", tmp_path / "text", tmp_path / "data", tmp_path / "ali")
    assert read_table(tmp_path / "data/utt2spk") == {"tts-13-plain-0": "13"}
    assert "Its CER is" in read_table(tmp_path / "data/dropped")["tts-13-blurred-0"]
    (tmp_path / "text").write_text("blurred kkkkkkkkkkkk\n")
    with pytest.raises(UserError, match="Train the TTS for longer"):
        asrtk("synthesize-data", *judge, recipe.path / "exp/tts", tmp_path / "text", tmp_path / "d", tmp_path / "a")


def test_the_page_of_samples_keeps_text_as_text(recipe, asrtk, tmp_path):
    (tmp_path / "text").write_text('a ka & "ma" <\nb xyz\n')
    asrtk("sample-voice", recipe.path / "exp/tts", tmp_path / "text", tmp_path / "out")
    assert "ka &amp; &quot;ma&quot; &lt;</p>" in (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert sorted(path.name for path in (tmp_path / "out").glob("0*")) == ["001.png", "001.wav"]
