import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pympi
import pytest
import soundfile
import toy
from onnx import helper
from praatio import textgrid

from asrtk import load
from asrtk.audio.pauses import cut_at_pauses
from asrtk.corpus.formats.subtitles import read_subtitles
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.kaldi.ctm import read_ctm
from asrtk.kaldi.tables import read_table
from asrtk.scoring.errors import count_errors


@pytest.fixture
def talk(recipe, tmp_path, monkeypatch):
    """The test set as talk.wav in the working directory. Gives each utterance's start, end and decoded text."""
    monkeypatch.chdir(tmp_path)
    decoded = read_table(recipe.path / "exp/rnnt/decode_test/text")
    parts = [soundfile.read(recipe.corpus / f"test/audio/{key}.wav")[0] for key in decoded]
    soundfile.write("talk.wav", np.concatenate(parts), toy.RATE)
    edges = np.cumsum([0, *map(len, parts)]) / toy.RATE
    return dict(zip(decoded, zip(edges, edges[1:], decoded.values(), strict=False), strict=True))


def test_cuts_fall_in_pauses_and_lose_no_sound():
    rng = np.random.default_rng(0)
    for _ in range(5):
        sizes = rng.uniform([0.3, 0.15], [3, rng.choice([0.5, 4])], (150, 2)).ravel()
        is_loud = np.repeat(np.arange(len(sizes)) % 2 == 0, (sizes * 1000).astype(int))
        samples = (rng.normal(size=len(is_loud)) * np.where(is_loud, 0.2, 0.002)).astype(np.float32)
        covered = np.zeros(len(samples), dtype=int)
        for start, excerpt in cut_at_pauses(np.array_split(samples, 17), 1000, 12):
            first = round(start * 1000)
            np.testing.assert_array_equal(excerpt, samples[first : first + len(excerpt)])
            assert len(excerpt) <= 12_010 and (first == 0 or not is_loud[first])
            covered[first : first + len(excerpt)] += 1
        assert covered.max() == covered[is_loud].min() == 1


def test_every_format_has_the_same_words_at_their_true_times(recipe, talk, asrtk, tmp_path):
    def run(name):
        return asrtk("transcribe", recipe.path / "exp/rnnt/model", "talk.wav", "--format", name, "--written", "false")

    record = json.loads(run("json"))
    words = [(word["text"], word["start"], word["end"]) for word in record["words"]]
    truth = [(word, start + talk[key][0]) for key in talk for word, start, _ in recipe.truth[key]]
    assert count_errors("".join(word for word, _ in truth), record["text"].replace(" ", "")).rate < 10
    assert sum(any(w == said and abs(t - at) < 0.1 for said, at in truth) for w, t, _ in words) > 0.75 * len(truth)
    expected = [(text, pytest.approx(start, abs=0.011), pytest.approx(end, abs=0.011)) for text, start, end in words]

    (tmp_path / "ctm").write_text(run("ctm"), encoding="utf-8")
    assert [(word.text, word.start, word.end) for word in dict(read_ctm(tmp_path / "ctm"))["talk"]] == expected
    grid = textgrid.openTextgrid(run("textgrid").strip(), includeEmptyIntervals=False, reportingMode="error")
    assert [(e.label, e.start, e.end) for e in grid.getTier("words").entries] == expected
    assert grid.maxTimestamp <= soundfile.info("talk.wav").duration
    eaf = pympi.Elan.Eaf(run("eaf").strip())
    assert [(text, a / 1000, b / 1000) for a, b, text in eaf.get_annotation_data_for_tier("words")] == expected
    # pympi cannot follow a reference to a timed child tier, so the references are read directly.
    confidences = {word: float(value) for word, value, *_ in eaf.tiers["confidence"][1].values()}
    assert confidences.keys() == eaf.tiers["words"][0].keys() and all(0 <= c <= 1 for c in confidences.values())
    (cues,) = read_subtitles(tmp_path / run("srt").strip())
    assert " ".join(cue.text for cue in cues.annotations) == record["text"] and len(cues.annotations) > 1

    asrtk("import-corpus", (tmp_path / "talk.eaf").rename("talk.checked.eaf"), "data")  # it can be trained on
    assert " ".join(read_table(tmp_path / "data/text").values()) == record["text"]


def test_files_for_people_are_written_as_the_transcripts_were(recipe, talk, asrtk):
    command = ("transcribe", recipe.path / "exp/rnnt/model", "talk.wav")
    plain, written = (asrtk(*command, *more).partition("\t")[2].strip() for more in ([], ["--written", "true"]))
    cues = [one.annotation.text for one in read_turns(Path(asrtk(*command, "--format", "srt").strip()), [])]
    assert " ".join(cues) == written != plain == written.lower().replace(".", "")
    assert count_errors(" ".join(turns_in(recipe, talk)), written).rate < 15 and written.count(".") > 5


def test_blank_elan_segments_are_filled_into_a_copy(recipe, talk, asrtk, tmp_path):
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file("file:///gone/talk.wav", mimetype="audio/x-wav", time_origin=100)
    spans = [*talk.values()][1:4]
    for (start, end, _), typed in zip(spans, ["", "typed by hand", ""], strict=True):
        eaf.add_annotation("default", round(start * 1000) - 100, round(end * 1000) - 100, typed)
    eaf.to_file("session.eaf")
    before = (tmp_path / "session.eaf").read_bytes()
    copy = asrtk("transcribe", recipe.path / "exp/rnnt/model", "session.eaf", "--written", "false").strip()
    texts = [text for _, _, text in pympi.Elan.Eaf(copy).get_annotation_data_for_tier("default")]
    assert texts == [spans[0][2], "typed by hand", spans[2][2]] and (tmp_path / "session.eaf").read_bytes() == before


def test_arrays_give_what_their_file_gives(recipe):
    model, path = load(recipe.path / "exp/rnnt/model"), recipe.corpus / "test/audio/1-2-000.wav"
    floats, expected = soundfile.read(path)[0], model.transcribe(path).text
    for samples in (floats, soundfile.read(path, dtype="int16")[0], np.stack([floats] * 2), np.stack([floats] * 2, 1)):
        assert model.transcribe(samples).text == expected != ""
    assert model.transcribe(np.repeat(floats, 3), sample_rate=48000).text == expected
    with pytest.raises(UserError, match="32768"):
        model.transcribe(floats * 32768)


def turns_in(recipe, talk):
    return [" ".join(word for word, *_ in recipe.truth[key]).capitalize() + "." for key in talk]


def test_a_typed_transcript_gets_its_times_and_keeps_its_text(recipe, talk, asrtk, tmp_path):
    lines = turns_in(recipe, talk)
    (tmp_path / "talk.txt").write_text("\r\n".join(["Session 12", f"ANA: {lines[0]}", *lines[1:]]), encoding="utf-16")
    command = ("align-text", recipe.path / "exp/rnnt/model", "talk.wav", "talk.txt")
    record = json.loads(asrtk(*command, "--format", "json"))
    assert [(one["text"], one["speaker"]) for one in record["phrases"]] == [(line, "ANA") for line in lines]
    assert record["unplaced"] == [{"line": 1, "text": "Session 12"}]
    truth = [(talk[key][0] + start, talk[key][0] + end) for key in talk for _, start, end in recipe.truth[key]]
    assert np.median(np.abs(np.array([(word["start"], word["end"]) for word in record["words"]]) - truth)) < 0.06
    assert asrtk(*command) == "talk.eaf\n" and "line 1 has no time" in (tmp_path / "talk.eaf.log").read_text()
    asrtk("import-corpus", "talk.eaf", "data")  # the text is a person's
    assert [*read_table(tmp_path / "data/text").values()] == lines
    (tmp_path / "talk.txt").write_text("zzz")
    with pytest.raises(UserError, match="no letter"):
        asrtk(*command)


def test_the_rest_of_a_half_transcribed_file_is_drafted(recipe, talk, asrtk, capsys):
    eaf, spans = pympi.Elan.Eaf(), [*talk.values()]
    eaf.add_linked_file("file:///gone/talk.wav", mimetype="audio/x-wav", time_origin=50)
    eaf.add_annotation("default", 0, round(spans[3][1] * 1000) - 50, "typed by hand")
    eaf.to_file("session.eaf")
    copy = asrtk("transcribe", recipe.path / "exp/rnnt/model", "session.eaf", "--written", "false").strip()
    own, *new = read_turns(Path(copy), [])
    assert own.annotation.text == "typed by hand" and not own.is_draft and all(one.is_draft for one in new)
    assert all(a.annotation.end <= b.annotation.start for a, b in pairwise([own, *new]))
    assert (
        count_errors(" ".join(text for *_, text in spans[4:]), " ".join(one.annotation.text for one in new)).rate < 10
    )
    with pytest.raises(SystemExit):
        asrtk("transcribe", recipe.path / "exp/rnnt/model", copy)
    assert "finished" in capsys.readouterr().err


def test_an_onnx_speaker_model_tells_two_voices_apart(recipe, talk, tmp_path):
    """Its vector is the mean and the least of the samples, and the second voice has an offset."""
    nodes = [helper.make_node(f"Reduce{kind}", ["in"], [kind], axes=[1]) for kind in ("Mean", "Min")]
    nodes.append(helper.make_node("Concat", ["Mean", "Min"], ["out"], axis=1))
    ends = [[helper.make_tensor_value_info(name, 1, [1, None])] for name in ("in", "out")]
    model = helper.make_model(
        helper.make_graph(nodes, "g", *ends), opset_imports=[helper.make_opsetid("", 13)], ir_version=8
    )
    (tmp_path / "voice.onnx").write_bytes(model.SerializeToString())
    samples, change = soundfile.read("talk.wav")[0], [*talk.values()][4][0]
    samples[round(change * toy.RATE) :] += 0.1
    recogniser = load(recipe.path / "exp/rnnt/model")
    words = recogniser.transcribe(samples, speakers=2, speaker_model="voice.onnx").words
    assert {word.speaker for word in words if word.end < change - 1} == {"speaker1"}
    assert {word.speaker for word in words if word.start > change + 1} == {"speaker2"}
    with pytest.raises(UserError, match="ONNX"):
        recogniser.transcribe(samples, speaker_model="talk.wav")


def with_translation(talk, path, typed, translated):
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file("file:///gone/talk.wav", "./talk.wav", mimetype="audio/x-wav")
    eaf.add_linked_file("file:///gone/talk.mp4", "./talk.mp4", mimetype="video/mp4")
    eaf.add_linguistic_type("translation", "Symbolic_Association", timealignable=False)
    eaf.add_tier("free", "translation", "default")
    for (start, end, _), text, translation in zip(talk.values(), typed, translated, strict=False):
        eaf.add_annotation("default", round(start * 1000), round(end * 1000), text)
        eaf.add_ref_annotation("free", "default", round(start * 1000) + 5, translation)
    eaf.to_file(path)
    Path("talk.mp4").touch()


def test_a_blank_translation_is_not_filled_and_the_copy_is_not_called_checked(recipe, talk, asrtk, caplog, monkeypatch):
    caplog.set_level("INFO")
    with_translation(talk, "talk.checked.eaf", turns_in(recipe, talk)[:4], ["I go", "", "you go", "she went"])
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    copy = Path(asrtk("transcribe", recipe.path / "exp/rnnt/model", "../talk.checked.eaf").strip())
    assert ".checked" not in copy.name and "'default'" in caplog.text
    assert [one.annotation.text for one in read_turns(copy, ["free"])] == ["I go", "you go", "she went"]
    assert [one.is_draft for one in read_turns(copy, ["default"])][:6] == [False] * 4 + [True] * 2
    links = pympi.Elan.Eaf(str(copy)).media_descriptors
    assert len(links) == 2 and all((copy.parent / link["RELATIVE_MEDIA_URL"]).is_file() for link in links)


def test_align_text_takes_the_tier_that_is_named(recipe, talk, asrtk):
    with_translation(talk, "own.eaf", lines := turns_in(recipe, talk), ["I go"] * 9)
    command = ("align-text", recipe.path / "exp/rnnt/model", "talk.wav", "own.eaf", "--format=json")
    assert [one["text"] for one in json.loads(asrtk(*command, "--tier=default"))["phrases"]] == lines


@pytest.mark.parametrize("name", ["text", "srt", "eaf"])
def test_aligning_does_not_make_a_draft_a_persons(recipe, talk, asrtk, name):
    model = recipe.path / "exp/rnnt/model"
    draft = Path(asrtk("transcribe", model, "talk.wav", "--format", name, "--out-dir", "drafts").strip())
    with pytest.raises(UserError, match="a model's draft"):
        asrtk("align-text", model, "talk.wav", draft)
    aligned = asrtk("align-text", model, "talk.wav", draft.rename(f"drafts/talk.checked{draft.suffix}")).strip()
    assert {one.provenance for one in read_turns(Path(aligned), [])} == {"checked"}


def test_the_text_of_other_recordings_is_refused(recipe, talk, asrtk):
    rng = np.random.default_rng(99)
    Path("other.txt").write_text("\n".join(" ".join(toy.sentence(rng)) for _ in range(800)), encoding="utf-8")
    with pytest.raises(UserError, match="better than chance"):
        asrtk("align-text", recipe.path / "exp/rnnt/model", "talk.wav", "other.txt")
