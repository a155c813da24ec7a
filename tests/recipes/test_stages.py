"""All stages of the template on the toy corpus."""

import re
import subprocess

import numpy as np
import pytest
from toy import ROOT

from asrtk.data.dump import Dump
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.ctm import read_ctm
from asrtk.training.history import load_history


def rate(path):
    return float(path.read_text().split()[1])


def edge_errors(recipe, ctm):
    errors = []
    for key, words in read_ctm(recipe.path / ctm):
        if [word.text for word in words] == [word for word, _, _ in recipe.truth[key]]:
            errors += np.abs(
                np.array([(word.start, word.end) for word in words]) - [true[1:] for true in recipe.truth[key]]
            ).tolist()
    return np.array(errors)


def test_the_aligner_finds_the_true_word_edges(recipe):
    errors = edge_errors(recipe, "exp/ali/dev/words.ctm")
    assert len(errors) >= 18 and np.median(errors) < 0.03 and errors.max() < 0.06


def test_the_dump_has_a_label_for_each_spliced_frame(recipe):
    dump, labels = Dump(recipe.path / "dump/dev"), Archive(recipe.path / "dump/dev/ali.scp")
    for key, raw in Archive(recipe.path / "data/dev/feats.scp").items():
        example = dump.example(key)
        assert example.feats.shape == (len(raw[::3]), 400) == (len(labels[key]), 400)
        runs = labels[key][np.diff(labels[key], prepend=-1) != 0]
        assert dump.tokenizer.decode(runs[runs != 0]) == " ".join(word for word, _, _ in recipe.truth[key])


def test_the_model_learns(recipe):
    history = load_history(recipe.path / "exp/rnnt")
    assert history[-1].train["loss"] < history[0].train["loss"] / 3
    assert rate(recipe.path / "exp/rnnt/decode_test/cer") < 5
    assert rate(recipe.path / "exp/rnnt/decode_test/wer") < 15
    assert "72 real and 36 synthetic" in (recipe.path / "exp/rnnt/train.log").read_text()


def test_decoded_words_have_their_times(recipe):
    errors = edge_errors(recipe, "exp/rnnt/decode_test/words.ctm")
    assert len(errors) >= 15 and np.median(errors, axis=0).max() < 0.06
    assert all(
        0 < w.confidence <= 1 for _, words in read_ctm(recipe.path / "exp/rnnt/decode_test/words.ctm") for w in words
    )


def test_the_reports_are_written_and_printed(recipe, asrtk, tmp_path):
    exp = recipe.path / "exp"
    assert (exp / "RESULTS.md").read_text() in recipe.output
    assert f"| {rate(exp / 'rnnt/decode_test/wer'):.2f} (" in recipe.output.split("## test")[1]
    assert len((exp / "rnnt/decode_test/wer_details/per_spk").read_text(encoding="utf-8").splitlines()) == 4
    asrtk("plot-curves", tmp_path / "curves.png", exp / "rnnt")
    for plot in (
        exp / "rnnt/loss.png",
        exp / "rnnt/lattice.png",
        exp / "tts/voice/spectrogram.png",
        tmp_path / "curves.png",
    ):
        assert plot.read_bytes().startswith(b"\x89PNG")


def test_score_sh_works_by_itself(recipe):
    text = recipe.corpus / "test/text"
    done = subprocess.run([ROOT / "utils/score.sh", "--cer", text, text], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("%CER 0.00 [ 0 / ")


def test_a_second_experiment_stands_beside_the_first(recipe_copy, asrtk):
    exp = recipe_copy.path / "exp"
    (recipe_copy.path.parent / "short.yaml").write_text(
        f"base: {recipe_copy.path}/conf/train.yaml\ntrainer: {{updates: 2}}"
    )
    recipe_copy.run("--stage=5", "--tag", "a|b", "--train_config", "short.yaml", "--test-sets", "dev", "--nj", "1")
    results = (exp / "RESULTS.md").read_text()
    assert re.search(r"\| a\\\|b .*\| \+\d+\.\d+ \(\+.*, p = ", results) and results.count("| rnnt ") == 2

    asrtk("set-decoding", "--set", "beam=2", exp / "a|b")
    assert "is left out" in asrtk("results", exp) and "| a" not in (exp / "RESULTS.md").read_text()


def test_changed_settings_name_the_stage_to_rerun(recipe_copy):
    (recipe_copy.path / "conf/gmm.yaml").write_text("gaussians: 50")
    assert "Run stage 2" in recipe_copy.run("--stage", "5", check=False).stderr


def test_a_quick_run_keeps_to_its_own_directory(new_recipe):
    new_recipe.run("--quick", "--stop-stage", "1", "--speeds", "0.9 1.0", "--nj", "1")
    assert len(Archive(new_recipe.path / "quick/data/train_sp/feats.scp")) == 144
    assert not (new_recipe.path / "data").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--stage 2", "Run stage 1"),
        ("--stage 3", "Run stage 2"),
        ("--stage 4", "Run stage 1"),
        ("--stage 5", "Run stage 4"),
        ("--stage 6", "--stage 5"),
        ("--stage 7", "Run stage 6"),
        ("--stagee 1", "unknown option"),
    ],
)
def test_a_mistake_is_named_and_makes_nothing(new_recipe, options, message):
    done = new_recipe.run(*options.split(), check=False)
    assert done.returncode == 1 and message in done.stderr
    assert not (new_recipe.path / "exp").exists()


def test_each_line_of_run_sh_can_be_pasted_into_a_shell(recipe_copy):
    script = (recipe_copy.path / "run.sh").read_text()
    assert len(script.splitlines()) <= 80 and not re.search(r"\w\(\)", script)
    stages = re.findall(r"^if in_stage [2-7] .*?\n(.*?)^fi$", script, re.MULTILINE | re.DOTALL)
    (recipe_copy.path / "exp/rnnt/decode_test/text").unlink()
    typed = "set -e\n. ./path.sh\n. utils/recipe.sh --nj 1\n" + "".join(stages)
    done = subprocess.run(["bash", "-c", typed], cwd=recipe_copy.path, capture_output=True, encoding="utf-8")
    assert len(stages) == 6 and done.returncode == 0, done.stderr
    assert "train: exp/rnnt is up to date" in done.stderr and "## test" in done.stdout
