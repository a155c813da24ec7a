"""Transcripts as people make them: with comments, and with boundaries inside words."""

import numpy as np
import soundfile
import toy

from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table, write_table


def test_a_comment_is_not_learnt_and_words_in_brackets_that_were_said_are(asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").mkdir()
    truth = toy.write_data_dir(tmp_path / "train", 60, seed=0)
    said = {key: [word for word, *_ in words] for key, words in truth.items()}
    added, spoken, replaced, only, *_ = said
    edits = {
        added: f"{said[added][0]} [kama mé shaka] {' '.join(said[added][1:])}",
        spoken: f"({said[spoken][0]}) {' '.join(said[spoken][1:])} (makéma)",
        replaced: f"{' '.join(said[replaced][:-1])} (inaudible)",
        only: "[the phone rings]",
    }
    write_table(tmp_path / "train/text", read_table(tmp_path / "train/text") | edits)
    asrtk("compute-feats", "train")
    asrtk("train-tokens", "train", "data/lang")
    asrtk("train-gmm", "--set=gaussians=60", "--set=iterations=12", "train", "exp/gmm")
    asrtk("align", "exp/gmm", "train", "exp/ali/train")
    asrtk("dump", "--cmvn=train/cmvn.mat", "train", "exp/ali/train", "dump")
    expected = {key: " ".join(words[: -1 if key == replaced else None]) for key, words in said.items() if key != only}
    assert read_table(tmp_path / "dump/text") == expected
    assert only not in read_table(tmp_path / "exp/ali/train/suspects")
    report = asrtk(
        "recipe", "step", "report", "--set=model.encoder.hidden=8", "--set=trainer.updates=1", "exp", "train"
    )
    assert "Of 5 runs of words in brackets, 4 do not fit" in report
    asrtk("train-lm", "--transcripts", "train/text", "data/lang", "lm")
    assert all(b"inaudible" not in path.read_bytes() for path in (tmp_path / "lm").iterdir() if path.is_file())


def test_a_boundary_inside_a_word_moves_to_the_pause_beside_it(asrtk, tmp_path):
    rng = np.random.default_rng(0)
    is_loud = np.tile([True] * 25 + [False] * 5, 6).repeat(toy.RATE // 10)  # a pause at 2.5 s, 5.5 s, and so on
    soundfile.write(tmp_path / "talk.wav", rng.normal(size=len(is_loud)) * np.where(is_loud, 0.2, 0.001), toy.RATE)
    spans = {"a": (0, 2.4), "b": (2.4, 5.7), "c": (5.7, 7), "d": (7, 8.4), "e": (12.1, 14.7)}
    tables = {"segments": {key: f"talk {a} {b}" for key, (a, b) in spans.items()}, "wav.scp": {"talk": "talk.wav"}}
    for name, table in tables.items():
        write_table(tmp_path / name, table)
    write_table(tmp_path / "dev/wav.scp", {"talk": str(tmp_path / "talk.wav")})
    write_table(tmp_path / "dev/segments", {"x": "talk 8.4 12.1"})
    asrtk("mend-boundaries", tmp_path, tmp_path / "dev")
    assert read_table(tmp_path / "mended_segments").keys() == {"a", "b"}  # none grows into dev
    for _ in range(2):
        asrtk("mend-boundaries", tmp_path)
        (_, a), (b, b_end), c, (d, d_end), (e, e_end) = (DataDir.load(tmp_path).segment(key)[1:] for key in spans)
        assert 2.5 < a == b < 2.7 and 8.5 < d_end < 8.7 and 11.8 < e < 12
        assert (b_end, c, d, e_end) == (5.7, (5.7, 7), 7, 14.7)  # in a pause already, or far from any
