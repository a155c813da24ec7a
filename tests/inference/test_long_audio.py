import json

import numpy as np
import pympi
import pytest
import soundfile
import toy
from praatio import textgrid

from asrtk import load
from asrtk.audio.pauses import cut_at_pauses
from asrtk.corpus.srt import read_srt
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
        return asrtk("transcribe", recipe.path / "exp/rnnt/model", "talk.wav", "--format", name)

    record = json.loads(run("json"))
    words = [(word["text"], word["start"], word["end"]) for word in record["words"]]
    truth = [(word, start + talk[key][0]) for key in talk for word, start, _ in recipe.truth[key]]
    assert count_errors("".join(word for word, _ in truth), record["text"].replace(" ", "")).rate < 10
    assert sum(any(w == said and abs(t - at) < 0.1 for said, at in truth) for w, t, _ in words) > 0.75 * len(truth)
    expected = [(text, pytest.approx(start, abs=0.011), pytest.approx(end, abs=0.011)) for text, start, end in words]

    (tmp_path / "ctm").write_text(run("ctm"), encoding="utf-8")
    assert [word[:3] for word in dict(read_ctm(tmp_path / "ctm"))["talk"]] == expected
    grid = textgrid.openTextgrid(run("textgrid").strip(), includeEmptyIntervals=False, reportingMode="error")
    assert [(e.label, e.start, e.end) for e in grid.getTier("words").entries] == expected
    assert grid.maxTimestamp <= soundfile.info("talk.wav").duration
    eaf = pympi.Elan.Eaf(run("eaf").strip())
    assert [(text, a / 1000, b / 1000) for a, b, text in eaf.get_annotation_data_for_tier("words")] == expected
    # pympi cannot follow a reference to a timed child tier, so the references are read directly.
    confidences = {word: float(value) for word, value, *_ in eaf.tiers["confidence"][1].values()}
    assert confidences.keys() == eaf.tiers["words"][0].keys() and all(0 <= c <= 1 for c in confidences.values())
    (cues,) = read_srt(tmp_path / run("srt").strip())
    assert " ".join(cue.text for cue in cues.annotations) == record["text"] and len(cues.annotations) > 1

    asrtk("import-corpus", (tmp_path / "talk.eaf").rename("talk.checked.eaf"), "data")  # it can be trained on
    assert " ".join(read_table(tmp_path / "data/text").values()) == record["text"]


def test_blank_elan_segments_are_filled_into_a_copy(recipe, talk, asrtk, tmp_path):
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file("file:///gone/talk.wav", mimetype="audio/x-wav", time_origin=100)
    spans = [*talk.values()][1:4]
    for (start, end, _), typed in zip(spans, ["", "typed by hand", ""], strict=True):
        eaf.add_annotation("default", round(start * 1000) - 100, round(end * 1000) - 100, typed)
    eaf.to_file("session.eaf")
    before = (tmp_path / "session.eaf").read_bytes()
    copy = asrtk("transcribe", recipe.path / "exp/rnnt/model", "session.eaf").strip()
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
