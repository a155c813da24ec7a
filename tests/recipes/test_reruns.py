"""A rerun keeps what the user chose, corrected or trained."""

import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pympi
import pytest
import soundfile
import toy

from asrtk import load
from asrtk.kaldi.tables import read_table, write_table
from asrtk.lm.models import LanguageModels
from asrtk.recipe import hand_edits
from asrtk.training.trainer import Trainer

STAGE_1 = ("--stop-stage=1", "--nj=1")


def words_of(directory):
    return LanguageModels.load(directory).words.vocabulary


def test_options_that_name_data_stay(new_recipe, tmp_path):
    (tmp_path / "my text's").write_text("kakakaka\n")
    new_recipe.run(*STAGE_1, "--text", "my text's")
    again = subprocess.run([new_recipe.path / "run.sh", *STAGE_1], capture_output=True, encoding="utf-8")
    assert again.returncode == 0 and "kakakaka" in words_of(new_recipe.path / "data/lm"), again.stderr
    assert f"Keeping --text '{tmp_path}/my text's'" in again.stderr and "Keeping --corpus" in again.stderr


def test_an_lm_that_the_user_set_stays_with_its_model(recipe_copy, asrtk, tmp_path):
    model = recipe_copy.path / "exp/rnnt/model"
    (recipe_copy.path / "conf/decode.yaml").write_text("tune_minutes: 0")
    (tmp_path / "news").write_text("kakakaka\n")
    asrtk("train-lm", "--text", tmp_path / "news", model, tmp_path / "news_lm")
    asrtk("set-decoding", "--lm", tmp_path / "news_lm", model)
    options = ("--stage=6", "--stop-stage=6", "--test-sets=dev", "--nj=1")
    assert "Keeping --lm" in recipe_copy.run(*options).stderr and "kakakaka" in words_of(model)
    recipe_copy.run(*options, "--forget=lm")
    assert "kakakaka" not in words_of(model)


def edit(path, key, text):
    write_table(path, read_table(path) | {key: text})


def test_a_corrected_transcript_is_kept_until_the_corpus_has_it(new_recipe):
    data, source = new_recipe.path / "data", new_recipe.corpus / "test/text"
    new_recipe.run(*STAGE_1)
    edit(data / "test/text", "1-2-000", "mama")
    edit(data / "all/text", "1-0-000", "kaka")
    for _ in range(2):
        assert "Keeping 2 transcripts" in new_recipe.run(*STAGE_1).stderr
        assert (read_table(data / "test/text")["1-2-000"], read_table(data / "train/text")["1-0-000"]) == (
            "mama",
            "kaka",
        )
    edit(source, "1-2-000", "a third version")
    assert (
        "'a third version' for 1-2-000, which was corrected by hand to 'mama'"
        in new_recipe.run(*STAGE_1, check=False).stderr
    )
    edit(source, "1-2-000", "mama")
    assert "Keeping 1 transcripts" in new_recipe.run(*STAGE_1).stderr


def test_any_other_edit_stops_the_run_and_stays(new_recipe):
    new_recipe.run(*STAGE_1)
    edit(path := new_recipe.path / "data/train/utt2spk", "1-0-000", "someone")
    done = new_recipe.run(*STAGE_1, check=False)
    assert done.returncode == 1 and "utt2spk, line 1: 1-0-000 was changed by hand" in done.stderr
    assert read_table(path)["1-0-000"] == "someone"
    path.unlink()
    new_recipe.run(*STAGE_1)


def test_directories_that_stage_1_does_not_write_are_the_users_own(new_recipe):
    shutil.copytree(new_recipe.corpus, new_recipe.path / "data")
    (new_recipe.path / "local/data.sh").write_text("#!/bin/sh\n")
    new_recipe.run(*STAGE_1)
    edit(new_recipe.path / "data/train/utt2spk", "1-0-000", "1-0")
    assert "by hand" not in new_recipe.run(*STAGE_1).stderr


def test_run_sh_takes_the_tier_and_channel_that_stage_1_advises(new_recipe, tmp_path):
    (folder := tmp_path / "elan").mkdir()
    samples = [soundfile.read(path)[0][:8000] for path in sorted((new_recipe.corpus / "train/audio").iterdir())[:12]]
    soundfile.write(folder / "a.wav", [(0, one) for part in samples for one in part], toy.RATE)
    eaf = pympi.Elan.Eaf()
    for tier in ("my words", "gloss"):
        eaf.add_tier(tier)
        for number in range(12):
            eaf.add_annotation(tier, 500 * number, 500 * number + 500, tier)
    eaf.to_file(str(folder / "a.eaf"))
    new_recipe.corpus = folder
    assert "--tier NAME" in new_recipe.run(*STAGE_1, check=False).stderr
    new_recipe.run(*STAGE_1, "--tier", "my words", "--channel=2")
    new_recipe.run(*STAGE_1)
    assert set(read_table(new_recipe.path / "data/all/text").values()) == {"my words"}
    assert "--channel 2" in (new_recipe.path / "data/all/wav.scp").read_text()


def test_a_copy_of_a_recipe_reads_its_own_archives_and_retrains_nothing(recipe, recipe_copy):
    done = recipe_copy.run("--stop-stage=5")
    assert "train: exp/rnnt is up to date" in done.stderr and "train: exp/tts/voice is up to date" in done.stderr
    tables = [path for path in recipe_copy.path.rglob("*.scp") if path.name != "wav.scp"]
    places = {entry.rpartition("/ark/")[0] for path in tables for entry in read_table(path).values()}
    assert len(places) > 5 and all(place.startswith(str(recipe_copy.path)) for place in places)


def test_a_model_serves_until_its_successor_is_whole(recipe_copy, asrtk, monkeypatch):
    monkeypatch.chdir(recipe_copy.path)
    exp, audio = recipe_copy.path / "exp/rnnt", recipe_copy.corpus / "test/audio/1-2-000.wav"
    weights, table, step = (exp / "model/weights.pt").read_bytes(), asrtk("results", "exp"), Trainer.step

    def train(updates):
        settings = (f"--set=trainer.updates={updates}", "--set=trainer.validate_every=1")
        asrtk("train", "--conf=conf/train.yaml", *settings, "dump/train", "dump/dev", exp)

    def stopping(self, update, *batches):
        if update > 1:
            raise KeyboardInterrupt
        return step(self, update, *batches)

    with monkeypatch.context() as patch:
        patch.setattr(Trainer, "step", stopping)
        for updates in (3, 2):
            with pytest.raises(KeyboardInterrupt):
                train(updates)
            assert load(exp / "model").transcribe(audio).text == read_table(exp / "decode_test/text")["1-2-000"]
            assert asrtk("results", "exp") == table
    train(2)
    assert (exp / "previous/1/model/weights.pt").read_bytes() == weights != (exp / "model/weights.pt").read_bytes()
    assert (exp / "previous/1/decode_test/wer").exists() and not (exp / "decode_test").exists()


def test_no_method_displaces_a_model_that_it_did_not_train(recipe_copy):
    exp = recipe_copy.path / "exp"
    (recipe_copy.path / "conf/decode.yaml").write_text("method: greedy")
    weights = (exp / "rnnt/model/weights.pt").read_bytes()
    toy.write_data_dir(more := recipe_copy.path.with_name("more"), 3, seed=9)
    recipe_copy.method("pseudo_label", "--untranscribed", more, "--set=trainer.updates=1", "--tts=false")
    assert not (recipe_copy.path / "data/.options/untranscribed").exists()
    assert (exp / "rnnt/model/weights.pt").read_bytes() == weights and (exp / "pseudo/model/weights.pt").exists()
    (exp / "rnnt").rename(exp / "real")
    with pytest.raises(AssertionError, match="consistency.sh would replace exp/real, which run.sh trained"):
        recipe_copy.method("consistency", "--systems=real", "--stage=5")
    assert (exp / "real/model/weights.pt").read_bytes() == weights and not (exp / "real/previous").exists()


def test_a_full_disk_in_stage_7_gives_a_message(recipe_copy):
    (decoded := recipe_copy.path / "exp/rnnt/decode_test").joinpath("wer").unlink()
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "asrtk",
            "score-decode",
            decoded.with_name("model"),
            recipe_copy.path / "data/test",
            decoded,
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 1 and done.stderr.startswith("asrtk: File too large") and "Traceback" not in done.stderr


def test_a_set_that_the_lms_text_was_not_sifted_for_is_not_decoded(new_recipe, tmp_path):
    (tmp_path / "more").write_text("kakakaka\n")
    new_recipe.run(*STAGE_1, "--text=more")
    assert "may hold sentences of data/extra" in new_recipe.run("--stage=6", "--test-sets=extra", check=False).stderr
    assert "There is no model" in new_recipe.run("--stage=6", check=False).stderr


def test_what_a_recipes_own_run_sh_changes_in_stage_1_is_no_hand_edit(new_recipe):
    script = new_recipe.path / "run.sh"
    own = "  asrtk subset-data-dir data/train 40 data/train\n  asrtk train-tokens"
    script.write_text(script.read_text().replace("  asrtk train-tokens", own))
    for _ in range(2):
        new_recipe.run(*STAGE_1)
    assert len(read_table(new_recipe.path / "data/train/text")) == 40


@pytest.mark.parametrize("killed_in", ["local/data.sh", "the features"])
def test_corrections_that_follow_a_killed_stage_1_are_kept(new_recipe, asrtk, monkeypatch, killed_in):
    data = new_recipe.path / "data"
    new_recipe.run(*STAGE_1)
    edit(new_recipe.corpus / "train/text", "1-0-003", "in the corpus")
    monkeypatch.chdir(new_recipe.path)
    hand_edits.before_preparing(Path("data"))
    asrtk("import-corpus", new_recipe.corpus, "data/all")
    asrtk("split-corpus", "data/all", "conf/split.json", "data")
    if killed_in == "the features":
        hand_edits.apply_corrections(Path("data"))
    edit(data / "train/text", "1-0-000", "by hand")
    edit(data / "train/utt2spk", "1-0-006", "someone")
    assert "1-0-006 was 'someone'" in new_recipe.run(*STAGE_1, check=False).stderr
    assert "Keeping 1 transcripts" in new_recipe.run(*STAGE_1).stderr
    assert [read_table(data / "train/text")[key] for key in ("1-0-000", "1-0-003")] == ["by hand", "in the corpus"]
