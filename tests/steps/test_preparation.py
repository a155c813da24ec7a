import numpy as np
import pytest
import toy

from asrtk.data.dump import Dump
from asrtk.errors import UserError
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.ctm import read_ctm
from asrtk.kaldi.tables import read_table, write_table


def test_a_messy_corpus_goes_from_audio_to_a_model(asrtk, tmp_path, monkeypatch):
    """MFCCs, word pieces, a partial lexicon, five states, other splicing and an LSTM predictor, all at once."""
    monkeypatch.chdir(tmp_path)
    truth = toy.write_data_dir(tmp_path / "data", 45, seed=0)
    text = read_table(tmp_path / "data/text")
    broken, wrong, wordy, endless, empty, *good = text
    (tmp_path / f"data/audio/{broken}.wav").write_bytes(b"not audio")
    write_table(tmp_path / "data/text", text | {wrong: "ma ma", wordy: "ka " * 40, endless: "ka " * 30_000, empty: ""})
    listed = {word for key in good[:30] for word, _, _ in truth[key]}
    write_table(tmp_path / "lexicon", {word: " ".join(word.upper()) for word in listed})

    asrtk("compute-feats", "--conf", toy.ROOT / "conf/mfcc.yaml", "data")
    assert list(read_table(tmp_path / "data/feats.skipped")) == [broken]
    for threads in (1, 3):
        asrtk(
            "train-gmm",
            "--set=gaussians=90",
            "--set=states_per_unit=5",
            "--lexicon=lexicon",
            f"--nj={threads}",
            "data",
            f"gmm{threads}",
        )
    np.testing.assert_equal(dict(np.load("gmm1/final.npz")), dict(np.load("gmm3/final.npz")))
    asrtk("align", "gmm1", "data", "ali")
    scores = read_table(tmp_path / "ali/scores")
    assert set(sorted(scores, key=lambda key: float(scores[key]))[:2]) == {wrong, empty}
    assert set(read_table(tmp_path / "ali/skipped")) == {broken, wordy, endless}
    words = dict(read_ctm(tmp_path / "ali/words.ctm"))
    errors = [abs(word.start - true[1]) for key in good for word, true in zip(words[key], truth[key], strict=True)]
    assert np.median(errors) < 0.03

    asrtk("train-tokens", "--set=units=bpe", "--set=vocab_size=20", "data", "lang")
    dump = ("dump", "--set=left=1", "--set=stride=4", "--lang=lang", "--cmvn=data/cmvn.mat", "data", "ali", "dump")
    asrtk(*dump)
    assert Dump(tmp_path / "dump").example(wordy).spans_ms is None
    assert Archive(tmp_path / "dump/feats.scp")[wordy].shape[1] == 3 * 13
    asrtk(
        "train",
        "--set=trainer.updates=3",
        "--set=model.predictor.type=lstm",
        "--set=model.encoder.hidden=8",
        "dump",
        "dump",
        "exp",
    )
    assert list(read_table(tmp_path / "exp/skipped_train")) == [endless]
    assert (tmp_path / "exp/model/model.yaml").is_file()
    (tmp_path / "exp/model/trained_on.npz").unlink()  # or scoring these utterances would be refused
    asrtk("decode", "exp/model", "data", "out")
    with pytest.raises(UserError, match="Score it in parts"):
        asrtk("score-decode", "exp/model", "data", "out")
    write_table(tmp_path / "data/text", text)
    asrtk("score-decode", "exp/model", "data", "out")
    assert (tmp_path / "out/wer_details/missing").read_text(encoding="utf-8") == f"{broken}\n"

    with pytest.raises(UserError, match="text has changed since .*\nRun stage 2"):
        asrtk(*dump)
