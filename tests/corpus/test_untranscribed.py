import numpy as np
import pytest
import soundfile
import toy

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.text.espeak import pronounce


def test_long_recordings_are_cut_at_pauses_and_no_word_is_lost(corpus, imported, tmp_path):
    rng = np.random.default_rng(0)
    samples, words = toy.speak([word for _ in range(30) for word in toy.sentence(rng)], 1.0, rng)
    folder = corpus({"anna/short.wav": 2, "ben/broken.wav": b"RIFF", "README.txt": "Field notes"})
    soundfile.write(folder / "ben/long talk.flac", samples, toy.RATE)
    soundfile.write(folder / "ben/silent.wav", np.zeros(20 * toy.RATE), toy.RATE)
    data = imported(folder, "--set=cut_seconds=5", "--set=detect_speech=false")
    assert "text" not in data.tables and [data.segment(key)[1:] for key in data.by_speaker()["anna"]] == [(0, 2)]
    spans = [data.segment(key)[1:] for key in data.by_speaker()["ben"]]
    assert max(end - start for start, end in spans) <= 5.001
    assert all(any(start <= first + 0.02 and last - 0.02 <= end for start, end in spans) for first, last in words)
    skipped = (tmp_path / "data/import.skipped").read_text()
    assert "broken.wav" in skipped and "silent.wav" in skipped


def test_transcripts_and_held_out_audio_stay_out(corpus, imported, asrtk, tmp_path):
    folder = corpus({"a.wav": 1, "a.txt": "one", "b.wav": 1, "b.txt": "two"})
    asrtk("import-corpus", folder / "b.wav", tmp_path / "test")
    assert imported(folder).text == {"a": "one", "b": "two"}
    data = imported(folder, "--untranscribed", "--set=detect_speech=false", "--held-out", tmp_path / "test")
    assert data.utterances == ["a"] and "text" not in data.tables
    asrtk("import-corpus", "--untranscribed", tmp_path / "test", tmp_path / "copy")
    assert "text" not in DataDir.load(tmp_path / "copy").tables
    with pytest.raises(UserError, match="All the speech .* is held out"):
        imported(tmp_path / "test", "--untranscribed", "--held-out", tmp_path / "test")


def test_espeak_gives_phonemes_and_takes_no_markup():
    found = pronounce(["cat", "[[h@loU]]", "…"], "en-us")
    assert found["cat"] == [("k", "æ", "t")] and "…" not in found and len(found["[[h@loU]]"][0]) > 4
    with pytest.raises(UserError, match="no voice"):
        pronounce(["cat"], "../../x")
