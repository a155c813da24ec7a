"""From a user's folder to a model, and recipes that are copied by hand."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
import toy
from conftest import NO_LAUNCHER

from asrtk.config import load_config
from asrtk.features.config import FeatureConfig
from asrtk.kaldi.tables import read_table
from asrtk.models.directory import load_settings

pytestmark = pytest.mark.usefixtures("warm_commands")
SMALL = "base: chosen.yaml\nmodel: {encoder: {layers: 1, hidden: 16}}\ntrainer: {updates: 3}\n"


def write_folder(folder, numbers, rate, encoding="utf-8", spell=str):
    for number in numbers:
        rng = np.random.default_rng(number)
        (stem := folder / f"speaker {number % 2}" / str(number)).parent.mkdir(parents=True, exist_ok=True)
        samples, _ = toy.speak(words := toy.sentence(rng), 1.0, rng)
        soundfile.write(stem.with_suffix(".wav"), soxr.resample(samples, toy.RATE, rate), rate)
        stem.with_suffix(".txt").write_text(spell(" ".join(words)), encoding=encoding)


def run(*command, cwd=None, **environment):
    environment = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": os.devnull} | environment
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
    assert "Traceback" not in done.stderr, done.stderr
    return done


def test_a_folder_becomes_a_model_offline_and_a_larger_one_keeps_its_test_set(tmp_path):
    corpus, recipe = tmp_path / "it's $(my) corpus", tmp_path / "my lang"
    write_folder(corpus, range(20), 8000, "gb18030")
    make = (toy.ROOT / "tools/new_recipe.sh", "./my lang", "--corpus", corpus.name, "--encoding", "gb18030")
    assert "by recording" in run(*make, cwd=tmp_path).stderr
    assert "exists already" in run(*make, cwd=tmp_path).stderr
    assert load_config(FeatureConfig, recipe / "conf/feats.yaml").sample_rate == 8000
    (recipe / "conf/filterbanks.yaml").rename(recipe / "conf/chosen.yaml")
    (recipe / "conf/filterbanks.yaml").write_text(SMALL)
    (recipe / "conf/decode.yaml").write_text("method: greedy")
    (recipe / "cmd.sh").write_text(NO_LAUNCHER)
    offline = run(recipe / "run.sh", "--nj", "1", "--test-sets", "test")
    assert offline.returncode == 1 and "--pretrained none" in offline.stderr and not (recipe / "exp/rnnt").exists()
    first = run(recipe / "run.sh", "--nj", "1", "--test-sets", "test", "--pretrained", "none")
    assert first.returncode == 0, first.stderr
    assert "Expected training time" in first.stdout and "Old " not in first.stdout
    test, old = read_table(recipe / "data/test/text"), (recipe / "exp/rnnt/decode_test/cer").read_text().split()[1]

    write_folder(corpus, range(20, 26), 8000, "gb18030")
    second = run(recipe / "run.sh", "--nj", "1", "--test-sets", "test")
    assert read_table(recipe / "data/test/text") == test and len(read_table(recipe / "data/all/text")) == 26
    assert re.search(rf"Old CER.*\n.*\n\| rnnt .*\) *\| {old} ", second.stdout), second.stderr


def test_init_carries_a_model_to_other_letters(recipe, new_recipe, tmp_path):
    write_folder(tmp_path / "folder", range(30), 22050, spell=lambda text: text.replace("ш", "s"))
    (new_recipe.path / "conf/train.yaml").write_text("base: rnnt.yaml\ntrainer: {updates: 40, warmup: 1}")
    options = ("--corpus", tmp_path / "folder", "--init", recipe.path / "exp/rnnt", "--nj", "1", "--stop-stage", "5")
    new_recipe.run(*options)
    log = (new_recipe.path / "exp/rnnt/train.log").read_text(encoding="utf-8")
    assert "start at random: s\n" in log and "not loaded: ш\n" in log
    assert float(log.split()[-1]) < 35  # dev CER; from scratch, so few updates leave it near 100
    assert load_settings(new_recipe.path / "exp/rnnt").model == load_settings(recipe.path / "exp/rnnt").model
    assert "Add --tag" in new_recipe.run("--init", "exp/rnnt/model", check=False).stderr


def test_a_copy_of_an4_needs_only_a_new_data_sh(tmp_path):
    skipped = shutil.ignore_patterns("downloads", "data", "dump", "exp", "quick")
    copy = shutil.copytree(toy.ROOT / "egs/an4", tmp_path / "mine", symlinks=True, ignore=skipped)
    toy.write_corpus(tmp_path / "corpus")
    (copy / "cmd.sh").write_text(NO_LAUNCHER)
    (copy / "local/data.sh").write_text(
        '#!/bin/sh\nfor x in train dev test; do utils/copy_data_dir.sh "../corpus/$x" "data/$x"; done\n'
    )
    done = run(copy / "run.sh", "--stop-stage", "2", "--nj", "1", AN4_URL="unused")
    assert done.returncode == 0 and "Stage 0" not in done.stderr, done.stderr
    assert {"É", "Ш"} <= read_table(copy / "data/lang/tokens.txt").keys()
