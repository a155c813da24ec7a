import base64
import io

import numpy as np
import pytest
import soundfile
import toy
from praatio import textgrid

from asrtk.gmm.suspects import Fit, find_suspects
from asrtk.kaldi.tables import read_table, write_table


def test_a_noisy_speaker_and_a_shout_are_not_suspected():
    rng = np.random.default_rng(0)
    fits = {f"{'ab'[n % 5 == 0]}{n}": Fit(rng.normal(-1 - (n % 5 == 0), 0.1), 300) for n in range(200)}
    fits["a1"] = fits["a2"] = Fit(-2.0, 300)
    decoys = {"a1": -2.1, "a2": -3.5}  # a2 is shouted, say: any other transcript fits it far worse
    assert list(find_suspects(fits, lambda key: key[0], lambda keys: dict.fromkeys(keys, -3.0) | decoys)) == ["a1"]


def test_swapped_transcripts_are_reported_and_left_out(asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").mkdir()
    toy.write_data_dir(tmp_path / "train", 60, seed=0)
    text = read_table(tmp_path / "train/text")
    a, b, wordy, odd, *_ = text
    edits = {a: text[b], b: text[a], wordy: "ka " * 50, odd: text[odd].replace(" ", " <b>*", 1) + "\u00ad’'7"}
    write_table(tmp_path / "train/text", text | edits)
    asrtk("compute-feats", "train")
    asrtk("train-tokens", "train", "data/lang")
    asrtk("train-gmm", "--set=gaussians=60", "--set=iterations=12", "train", "exp/gmm")
    asrtk("align", "exp/gmm", "train", "exp/ali/train")
    assert read_table(tmp_path / "exp/ali/train/suspects").keys() - {odd} == {a, b, wordy}

    small = ["--set=model.encoder.hidden=8", "--set=trainer.updates=1", "--set=data.skip_suspects=true"]
    report = asrtk("recipe", "step", "report", *small, "exp", "train")
    assert (tmp_path / "exp/corpus_report.md").read_text(encoding="utf-8") in report
    page = (tmp_path / "exp/corpus_report.html").read_text(encoding="utf-8")
    row = next(line for line in page.splitlines() if f">{a}.wav<" in line)
    clip = soundfile.info(io.BytesIO(base64.b64decode(row.partition("base64,")[2].partition('"')[0])))
    assert abs(clip.duration - soundfile.info(f"train/audio/{a}.wav").duration) < 0.2 and text[b] in row
    assert "<b>" not in page and "&lt;b&gt;" in page and "\\" not in page and str(tmp_path) not in page
    for expected in (
        a,
        b,
        wordy,
        "| 60  ",
        "soft hyphen",
        "full stop",
        "Look-alikes: '",
        "Digits stand in 1",
        r"\<b\> 1",
        "about 1 min",
    ):
        assert expected in report
    asrtk("dump", "--cmvn=train/cmvn.mat", "train", "exp/ali/train", "dump")
    asrtk("train", *small, "dump", "dump", "exp/t")
    assert read_table(tmp_path / "exp/t/skipped_train").keys() - {odd} == {a, b, wordy}
    assert not (tmp_path / "exp/t/skipped_dev").exists()


def test_textgrids_hold_the_words_at_their_times_in_the_recording(recipe, asrtk, tmp_path):
    keys = ["1-2-000", "13-2-001"]
    first, second = (soundfile.read(recipe.corpus / f"test/audio/{key}.wav")[0] for key in keys)
    soundfile.write(tmp_path / "r.wav", np.concatenate([first, second]), toy.RATE)
    middle = len(first) / toy.RATE
    write_table(tmp_path / "wav.scp", {"../r": "r.wav"})
    write_table(tmp_path / "segments", {keys[0]: f"../r 0 {middle}", keys[1]: f"../r {middle} -1"})
    write_table(tmp_path / "utt2spk", {key: key.split("-")[0] for key in keys})
    write_table(tmp_path / "text", {key: " ".join(word for word, _, _ in recipe.truth[key]) for key in keys})
    asrtk("align", recipe.path / "exp/gmm", tmp_path, tmp_path / "ali")
    (path,) = (tmp_path / "ali/textgrids").iterdir()
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False, reportingMode="error")
    assert grid.tierNames == ("words@1", "units@1", "words@13", "units@13")
    assert 0 <= (len(first) + len(second)) / toy.RATE - grid.maxTimestamp < 0.002
    assert [(e.label, e.start - middle, e.end - middle) for e in grid.getTier("words@13").entries] == [
        (word, pytest.approx(start, abs=0.06), pytest.approx(end, abs=0.06))
        for word, start, end in recipe.truth[keys[1]]
    ]


@pytest.mark.parametrize("speakers", ["a a a", "u v w"])
def test_words_that_overlap_keep_their_times_in_a_textgrid(recipe, asrtk, tmp_path, speakers):
    truth, keys = recipe.truth["1-2-000"], ["u", "v", "w"]
    write_table(tmp_path / "wav.scp", {"r": str(recipe.corpus / "test/audio/1-2-000.wav")})
    write_table(tmp_path / "segments", dict.fromkeys(keys, "r 0 -1"))
    write_table(tmp_path / "utt2spk", dict(zip(keys, speakers.split(), strict=True)))
    write_table(tmp_path / "text", dict.fromkeys(keys, " ".join(word for word, _, _ in truth)))
    asrtk("align", recipe.path / "exp/gmm", tmp_path, tmp_path / "ali")
    grid = textgrid.openTextgrid(str(tmp_path / "ali/textgrids/r.TextGrid"), includeEmptyIntervals=False)
    for name in ("words", "words-2", "words-3"):
        assert [(entry.label, entry.start, entry.end) for entry in grid.getTier(name).entries] == [
            (word, pytest.approx(start, abs=0.06), pytest.approx(end, abs=0.06)) for word, start, end in truth
        ]
