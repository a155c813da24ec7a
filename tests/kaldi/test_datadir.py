import shutil

import numpy as np
import pytest
import soundfile
import toy

from asrtk.errors import UserError
from asrtk.kaldi import utterance_audio
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances


@pytest.fixture
def data(tmp_path):
    toy.write_data_dir(tmp_path / "data", 6, seed=0)
    return tmp_path / "data"


def append(path, line):
    with open(path, "a", encoding="utf-8") as stream:
        stream.write(line + "\n")


@pytest.mark.parametrize(
    ("damage", "message", "left"),
    [
        (lambda d: (d / "audio/13-0-001.wav").unlink(), r"wav.scp, line 2: 13-0-001 names .* does not exist", 5),
        (lambda d: append(d / "text", "ghost boo"), "text, line 7: ghost is not in", 6),
        (lambda d: append(d / "wav.scp", "new audio/1-0-000.wav"), "wav.scp, line 7: new is not in", 6),
        (lambda d: append(d / "utt2spk", "1-0-000 other"), "again on line 7", 6),
    ],
)
def test_a_fault_is_named_and_can_be_fixed(data, asrtk, damage, message, left):
    damage(data)
    before = (data / "text").read_bytes()
    with pytest.raises(UserError, match=message) as refusal:
        asrtk("validate-data-dir", data)
    assert "fix_data_dir.sh" in refusal.value.remedy
    asrtk("fix-data-dir", data)
    assert f"{left} utterances" in asrtk("validate-data-dir", data)
    assert (data / ".backup/1/text").read_bytes() == before


def test_fixing_refuses_to_drop_most_of_a_corpus(data, asrtk):
    shutil.rmtree(data / "audio")
    with pytest.raises(UserError, match="nothing was changed"):
        asrtk("fix-data-dir", data)
    assert len(DataDir.load(data).utterances) == 6


def test_a_subset_filters_side_files_and_still_finds_its_audio(data, asrtk, tmp_path):
    (data / "spk2gender").write_text("1 m\n13 m\nzoë f\n", encoding="utf-8")
    asrtk("subset-data-dir", "--count", 1, data, tmp_path / "deep/one")
    assert (tmp_path / "deep/one/spk2gender").read_text() == "1 m\n"
    assert "1 utterances" in asrtk("validate-data-dir", tmp_path / "deep/one")


def test_segments_are_cut_from_one_decoding(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "r.wav", np.linspace(0, 1, 16000), 16000)
    (tmp_path / "wav.scp").write_text("r r.wav\n")
    (tmp_path / "segments").write_text("a r 0.25 0.5\nb r 0.5 -1\nc r 0.75 1.1\nfar r 0 9\n")
    data, calls, read = DataDir.load(tmp_path), [], utterance_audio.read_source
    monkeypatch.setattr(utterance_audio, "read_source", lambda *args: calls.append(args) or read(*args))
    cuts = [(len(samples), round(float(samples[0]), 2)) for _, samples in read_utterances(data, "abc", 16000)]
    assert (cuts, len(calls)) == ([(4000, 0.25), (8000, 0.5), (4000, 0.75)], 1)
    with pytest.raises(UserError, match="line 4: far runs to 9 s"):
        list(read_utterances(data, ["far"], 16000))


def test_speed_copies_have_the_right_lengths(data, asrtk, tmp_path):
    asrtk("perturb-speed", data, tmp_path / "sp")
    copies = DataDir.load(tmp_path / "sp")
    lengths = {key: len(samples) for key, samples in read_utterances(copies, copies.utterances, 16000)}
    assert len(lengths) == 18
    for speed in (0.9, 1.1):
        assert lengths[f"sp{speed}-1-0-000"] == pytest.approx(lengths["1-0-000"] / speed, abs=2)
        assert copies.text[f"sp{speed}-1-0-000"] == copies.text["1-0-000"]
