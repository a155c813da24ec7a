"""What version 0.2 stored opens whole. make_version_2.py wrote the archive with that release, at commit 69b9e66."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from toy import ROOT

from asrtk import load
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.lm.models import LanguageModels

ARCHIVE = "version_2.tar.xz"


def test_a_model_on_a_frozen_encoder_gives_the_same_text_punctuation_and_names(expected):
    heard = load("recipe/exp/rnnt").transcribe("story.opus", speakers=1)
    assert {"text": heard.text, "written": heard.written, "speaker": heard.words[0].speaker} == expected["story"]


def test_it_can_be_exported_again(expected, asrtk):
    asrtk("export", "--with-sentences", "recipe/exp/rnnt", "whole")
    assert load("whole").transcribe("story.opus").written == expected["exported"]
    asrtk("export", "recipe/exp/rnnt", "private")  # that release counted no sentences, so none of its n-grams is shared
    assert load("private").transcribe("story.opus").text == expected["story"]["text"]
    assert LanguageModels.load(Path("private")).words.order == 1


def test_its_run_sh_keeps_the_split_the_corrections_and_the_frames_and_trains_again(expected, warm_commands):
    Path("recipe/utils").symlink_to(ROOT / "utils")
    Path("recipe/cmd.sh").write_text("train_cmd= decode_cmd=")
    with open("recipe/conf/decode.yaml", "a") as stream:
        stream.write("tune_minutes: 0")
    options = ["--nj=1", "--corpus=corpus", "--pretrained=bert", "--set=trainer.updates=2", "--test-sets=dev"]
    done = subprocess.run(["recipe/run.sh", *options], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert {name: DataDir.load(Path("recipe/data", name)).text for name in expected["sets"]} == expected["sets"]
    assert set(re.findall(r"the encoder ran on (\d+)", done.stderr)) == {"0"}
    assert load("recipe/exp/rnnt/previous/1/model").transcribe("story.opus").text == expected["story"]["text"]


@pytest.mark.parametrize("suffix", ["eaf", "TextGrid", "srt", "vtt", "txt"])
def test_a_draft_is_still_a_draft_until_it_is_checked(expected, asrtk, suffix):
    Path("one").mkdir()
    shutil.move("story.opus", "one")
    draft = Path(shutil.copy(f"drafts/story.{suffix}", "one"))
    asrtk("import-corpus", "one", "unchecked")
    assert "text" not in DataDir.load(Path("unchecked")).tables
    draft.rename(f"one/story.checked.{suffix}")
    asrtk("import-corpus", "one", "checked")
    words = re.findall(r"\w+", " ".join(read_table(Path("checked/text")).values()).lower())
    assert words == expected["story"]["text"].split()


def test_the_other_drafts_are_no_transcripts(expected, asrtk):
    Path("one").mkdir()
    for path in ("story.opus", "drafts/story.json", "drafts/story.ctm", "drafts/story.rttm"):
        shutil.move(path, "one")
    with pytest.raises(UserError, match="no usable transcribed speech"):
        asrtk("import-corpus", "one", "data")


def test_an_aligned_transcript_is_still_a_persons(expected):
    said = read_turns(Path("aligned/story.eaf"), [])
    assert [one.annotation.text for one in said] == Path("typed.txt").read_text("utf-8").splitlines()
    assert not any(one.is_draft for one in said)
