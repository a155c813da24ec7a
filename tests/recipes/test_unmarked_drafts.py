"""A draft that has lost every mark is known by how closely it agrees with the recipe's own model."""

import random
import shutil
from dataclasses import replace

import pytest
import toy

from asrtk import load
from asrtk.corpus.formats.subtitles import srt_lines
from asrtk.inference.phrases import phrases_of
from asrtk.kaldi.datadir import DataDir
from asrtk.text.timed import TimedLabel


@pytest.fixture
def field(recipe_copy, asrtk, tmp_path, monkeypatch):
    """The recipe, with a model that gets a fifth of people's letters wrong. Gives a folder, and its importer."""
    (recipe_copy.path / "exp/rnnt/decode_dev/cer_details/counts").write_text("all 100 0 0 20\n")
    monkeypatch.setattr("asrtk.steps.corpus.repeated_utterances", lambda *_: {})  # short toy phrases can sound the same
    toy.write_speech((root := tmp_path / "field") / "own.wav", 50, text=True)

    def imported():
        asrtk("import-corpus", root, out := recipe_copy.path / "data/field")
        return DataDir.load(out)

    return root, imported


def recognised(recipe, path, seed, sentences):
    toy.write_speech(path, seed, sentences)
    heard = load(recipe.path / "exp/rnnt/model").transcribe(path)
    return [TimedLabel(round(p.start, 1), round(p.end, 1), p.text) for p in phrases_of(heard.words, heard.seconds)]


def as_a_person_hears(cue):
    rng = random.Random(cue.start)
    return replace(cue, text="".join(rng.choice("aékm") if c != " " and rng.random() < 0.3 else c for c in cue.text))


def write_cues(path, cues):
    path.write_text("\n".join(srt_lines(cues, 999)), encoding="utf-8")


def test_retyped_subtitles_are_drafts_until_they_are_corrected_or_checked(recipe_copy, field):
    root, imported = field
    cues = [replace(cue, text=cue.text.replace("k", "q")) for cue in recognised(recipe_copy, root / "talk.wav", 51, 25)]
    write_cues(root / "talk.srt", cues)
    write_cues(
        root / "typed.srt", typed := [*map(as_a_person_hears, recognised(recipe_copy, root / "typed.wav", 52, 25))]
    )
    data = imported()
    assert len(data.utterances) == 1 + len(typed) and "utt2draft" not in data.tables
    assert "far more closely" in (data.path / "import.skipped").read_text(encoding="utf-8")
    assert len(DataDir.load(data.path / "untranscribed").utterances) == len(cues)

    shutil.rmtree(recipe_copy.path / "exp")  # what was found outlasts the model
    write_cues(root / "talk.srt", [replace(cues[0], text="by a person"), *cues[1:]])
    data = imported()
    assert [data.text[key] for key in data.tables["utt2draft"]] == ["by a person"]
    assert len(data.utterances) == 2 + len(typed)
    (root / "talk.srt").rename(root / "talk.checked.srt")
    assert len(imported().tables["utt2draft"]) == len(cues)


def test_the_half_that_nobody_reached_is_a_draft(recipe_copy, field):
    root, imported = field
    cues = recognised(recipe_copy, root / "talk.wav", 53, 80)
    write_cues(root / "talk.srt", [*map(as_a_person_hears, cues[:30]), *cues[30:]])
    data = imported()
    assert 25 <= len(data.tables["utt2draft"]) == len(data.utterances) - 1 <= 32


def test_untimed_text_is_compared_too(recipe_copy, field):
    root, imported = field
    for name, seed, change in (("draft", 54, lambda cue: cue), ("typed", 55, as_a_person_hears)):
        cues = recognised(recipe_copy, root / f"{name}.wav", seed, 35)
        (root / f"{name}.txt").write_text("\n".join(change(cue).text for cue in cues), encoding="utf-8")
    assert DataDir.load(imported().path / "untimed").utterances == ["typed"]


def test_text_that_the_model_has_learnt_is_no_draft(recipe_copy, field, asrtk):
    asrtk("import-corpus", recipe_copy.corpus / "train", out := recipe_copy.path / "data/again")
    assert len(DataDir.load(out).utterances) == toy.SIZES["train"]
