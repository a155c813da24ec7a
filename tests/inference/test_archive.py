"""Whole folders, TextGrids and microphones, with the toy model."""

import json

import numpy as np
import pympi
import pytest
import soundfile
import toy
from praatio import textgrid

from asrtk.corpus.formats.segment_ids import continued_ids
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.scoring.errors import count_errors


@pytest.fixture
def transcribe(recipe, asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *options: asrtk("transcribe", recipe.path / "exp/rnnt/model", *options)


def sentences(count):
    """Each one's text, and its samples, which last three seconds."""
    rng = np.random.default_rng(3)
    said = [toy.sentence(rng) for _ in range(count)]
    clips = [toy.speak(words, 1.0, rng)[0] for words in said]
    return [" ".join(words) for words in said], [np.pad(clip, (0, 3 * toy.RATE - len(clip))) for clip in clips]


def is_near(said, written):
    return count_errors(said, written.lower().replace(".", "")).rate < 30


def test_an_archive_gets_the_drafts_that_it_lacks_and_then_no_more(transcribe, tmp_path):
    for seed, name in enumerate(["a/new.wav", "a/new.flac", "b/new.wav", "typed.wav", "listed.wav", "cut.wav"]):
        toy.write_speech(tmp_path / "x" / name, seed, text=name == "typed.wav")
    (tmp_path / "x/list.tsv").write_text("path\ttext\nlisted.wav\tkama\n")
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file("cut.wav", "./cut.wav")
    eaf.add_annotation("default", 0, 900, "")
    eaf.to_file(tmp_path / "x/cut.eaf")
    before = {path: path.read_bytes() for path in (tmp_path / "x").rglob("*.*")}
    assert sorted(transcribe("--beside", "x").split()) == ["x/a/new.eaf", "x/b/new.eaf", "x/cut.asrtk.eaf"]
    assert [(turn.annotation.end, turn.is_draft) for turn in read_turns(tmp_path / "x/cut.asrtk.eaf", [])] == [
        (0.9, True)
    ]
    assert transcribe("--beside", "x") == transcribe("--beside", "x/b/new.wav") == ""
    (tmp_path / "x/b/new.eaf").unlink()
    assert transcribe("--beside", "--format", "json", "x") == "x/b/new.json\n"
    assert transcribe("--beside", "--format", "json", "x") == ""
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_textgrid_keeps_all_that_it_has_and_gets_the_rest(transcribe, tmp_path):
    said, clips = sentences(16)
    soundfile.write("talk.wav", np.concatenate(clips), toy.RATE)
    grid = textgrid.Textgrid()
    intervals = [(0, 3.0001, 'Typed "\\ep" '), (3.0001, 9, ""), (9, 12, ""), (12, 48, "")]
    grid.addTier(textgrid.IntervalTier("orth", intervals, 0, 48))
    grid.addTier(textgrid.PointTier("tones", [(1.5, "H*")], 0, 48))
    grid.addTier(textgrid.IntervalTier("en", [(0, 3, "a translation")], 0, 48))
    grid.save("talk.TextGrid", "short_textgrid", includeBlankSpaces=True)
    with pytest.raises(SystemExit):
        transcribe("talk.TextGrid")
    assert transcribe("--tier", "orth", "talk.TextGrid") == "talk.asrtk.TextGrid\n"

    old, new = (textgrid.openTextgrid(name, True, "error") for name in ("talk.TextGrid", "talk.asrtk.TextGrid"))
    assert all(new.getTier(name) == old.getTier(name) for name in ("tones", "en"))
    entries = new.getTier("orth").entries
    assert entries[0] == old.getTier("orth").entries[0] and [one[:2] for one in entries[1:3]] == [(3.0001, 9), (9, 12)]
    assert is_near(" ".join(said[1:3]), entries[1].label) and is_near(said[3], entries[2].label)
    assert len(entries) > 12 and is_near(" ".join(said[4:]), " ".join(one.label for one in entries[3:] if one.label))
    turns = read_turns(tmp_path / "talk.asrtk.TextGrid", ["orth"])
    assert [turn.is_draft for turn in turns] == [False] + [True] * (len(turns) - 1)
    with pytest.raises(SystemExit):  # it is finished
        transcribe("--tier", "orth", "talk.asrtk.TextGrid")


def test_each_microphone_is_drafted_without_the_others_leak(transcribe):
    said, clips = sentences(6)
    sides = np.array([np.concatenate([clip * (n % 2 == side) for n, clip in enumerate(clips)]) for side in (0, 1)])
    soundfile.write("two.wav", (sides + 0.2 * sides[::-1]).T, toy.RATE)
    words = json.loads(transcribe("--speakers", "channels", "--format", "json", "two.wav"))["words"]
    for side in (0, 1):
        own = " ".join(word["text"] for word in words if word["speaker"] == f"speaker{side + 1}")
        assert is_near(" ".join(said[side::2]), own)
    soundfile.write("same.wav", np.array([sides[0], sides[0]]).T, toy.RATE)
    with pytest.raises(SystemExit):
        transcribe("--speakers", "channels", "same.wav")
    with pytest.raises(UserError, match="--channel"):
        transcribe("--speakers", "channels", "--channel", "1", "two.wav")


def test_her_ids_go_on():
    ids = continued_ids(["story_2.009", "story_2.010"])
    assert [next(ids), next(ids)] == ["story_2.011", "story_2.012"]


def test_stage_7_drafts_uncut_recordings(recipe_copy, asrtk, monkeypatch):
    monkeypatch.chdir(recipe_copy.path)
    said, clips = sentences(8)
    (data := recipe_copy.path / "data/story").mkdir()
    soundfile.write(data / "story.wav", np.concatenate(clips), toy.RATE)
    (data / "wav.scp").write_text("story story.wav\n")
    (data / "segments").write_text("".join(f"s{n} story {3 * n} {3 * n + 2.9}\n" for n in range(8)))
    (data / "text").write_text("".join(f"s{n} {text.capitalize()}.\n" for n, text in enumerate(said)), encoding="utf-8")
    asrtk("score-drafts", "--sets", "story test", "exp/rnnt")
    scores = dict(line.split() for line in (recipe_copy.path / "exp/rnnt/drafts_story/left_to_correct").open())
    assert float(scores["cer"]) < 15 and float(scores["breaks_f1"]) > 0.7
    assert not (recipe_copy.path / "exp/rnnt/drafts_test").exists()  # which is clips
