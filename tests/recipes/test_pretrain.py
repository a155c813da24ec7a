import shutil

import numpy as np
import pytest
import soundfile
import toy

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table, write_table
from asrtk.models.directory import Model
from asrtk.training.history import load_history

ENCODER = "model: {encoder: {layers: 1, dim: 32, heads: 2, feed_forward: 32, subsampling_channels: 4}}"
SHORT = "data: {batch_seconds: 12}\ntrainer: {updates: %d, warmup: 5, validate_every: 50}"


def test_pretrain_sh_learns_and_the_withheld_transcripts_reach_nothing(new_recipe, asrtk, tmp_path):
    rng, conf = np.random.default_rng(5), new_recipe.path / "conf"
    (tmp_path / "pool").write_text("".join(" ".join(toy.sentence(rng)) + "\n" for _ in range(80)), encoding="utf-8")
    for name, updates in (("pretrain", 100), ("finetune", 2), ("scratch", 2)):
        (conf / f"{name}.yaml").write_text(f"base: {name}.yaml\n{ENCODER}\n{SHORT % updates}")
    (conf / "select.yaml").write_text("count: 50\nmin_words: 2")
    (conf / "decode.yaml").write_text("method: greedy")
    (conf / "text.yaml").write_text("vocab_size: 20")
    other = type(new_recipe)(shutil.copytree(new_recipe.path, tmp_path / "other", symlinks=True), new_recipe.corpus, {})
    options = ["--train-minutes=1", "--untranscribed=data/withheld", "--text", tmp_path / "pool"]
    new_recipe.method("pretrain", *options)

    exp = new_recipe.path / "exp"
    assert all(
        f"| {tag} " in (exp / "RESULTS.md").read_text() for tag in ("scratch", "pretrain_speech", "pretrain_tts")
    )
    assert (exp / "RESULTS.md").read_text().count("| 100 + 2 ") == 2  # the updates of both pretrained systems
    for tag in ("pretrain_speech", "pretrain_tts"):
        first, last = (entry.train for entry in load_history(exp / tag / "encoder"))
        assert last["contrastive"] < first["contrastive"] and last["accuracy"] > 5 and last["perplexity"] > 4
        assert ("second_decoder" in last) == (tag == "pretrain_tts")
        before, after = (Model.load(path).network.encoder for path in (exp / tag / "encoder", exp / tag))
        assert all((a - b).abs().max() < 0.02 for a, b in zip(before.parameters(), after.parameters(), strict=True))
    with pytest.raises(UserError, match="no decoder"):
        asrtk("decode", exp / "pretrain_tts/encoder", new_recipe.path / "data/dev", tmp_path / "out")

    text, withheld = new_recipe.corpus / "train/text", DataDir.load(new_recipe.path / "data/withheld").utterances
    assert 20 < len(withheld) < 40
    write_table(text, read_table(text) | dict.fromkeys(withheld, "zzz kam"))
    other.method("pretrain", *options, "--systems=pretrain_tts", "--set=trainer.updates=1")
    patterns = [
        "dump/pretrain/*/ark/*",
        "data/pretrain/**/*.txt",
        "data/lang/*.txt",
        "data/lm/*.arpa",
        "exp/ali/*/*.ctm",
    ]
    for pattern in [*patterns, "exp/tts/units/model/*"]:
        ours, theirs = ([p.read_bytes() for p in sorted(r.path.glob(pattern))] for r in (new_recipe, other))
        assert ours == theirs != []


def test_pseudo_labels_are_the_confident_transcripts_and_train_a_model(recipe_copy, asrtk, tmp_path):
    truth = toy.write_data_dir(tmp_path / "raw", 20, seed=9)
    write_table(tmp_path / "raw/text", dict.fromkeys(truth, "unread"))
    noise = np.random.default_rng(0).normal(0, 0.003, toy.RATE)
    soundfile.write(tmp_path / "raw/audio" / f"{(noisy := min(truth))}.wav", noise, toy.RATE)
    (recipe_copy.path / "conf/decode.yaml").write_text("method: greedy")
    options = ("--stage=5", "--tts=false", "--set=trainer.updates=2")
    recipe_copy.method("pseudo_label", "--untranscribed", tmp_path / "raw", *options)
    labelled = DataDir.load(recipe_copy.path / "data/labelled/pseudo/taught")
    assert len(labelled.text) >= 15 and noisy in read_table(labelled.path / "skipped")
    assert np.mean([text.split() == [w for w, *_ in truth[key]] for key, text in labelled.text.items()]) > 0.8
    assert f"has {72 + len(labelled.text)} real" in (recipe_copy.path / "exp/pseudo/train.log").read_text()
    with pytest.raises(UserError, match="(?s)None of the 20.*train the recogniser"):
        asrtk("pseudo-label", "--min-confidence=1", recipe_copy.path / "exp/rnnt", tmp_path / "raw", tmp_path / "out")


def test_a_run_keeps_its_first_model_if_that_is_sure_of_no_label(recipe_copy, tmp_path):
    toy.write_data_dir(tmp_path / "raw", 3, seed=9)
    (recipe_copy.path / "conf/decode.yaml").write_text("method: greedy")
    options = ("--stage=5", "--stop-stage=5", "--tag=weak", "--tts=false", "--set=trainer.updates=1", "--nj=1")
    assert "sure of no utterance" in recipe_copy.run(*options, "--untranscribed", tmp_path / "raw").stderr
    exp = recipe_copy.path / "exp/weak"
    assert (exp / "model/weights.pt").samefile(exp / "round0/model/weights.pt") and not (exp / "round1").exists()
