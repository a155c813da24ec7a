"""Speech is held out by where it came from, whatever it is called now."""

import pytest
from toy import write_speech

from asrtk.corpus.formats.cue_checksums import signed_cues
from asrtk.corpus.formats.subtitles import srt_lines
from asrtk.corpus.splits.choosing import SET_ASIDE, apply_split
from asrtk.corpus.splits.record import Place, Split
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.steps.cut_untimed import _sentences
from asrtk.text.timed import TimedLabel


def data_of(rows):
    """From (speaker, path) pairs. Each is 5 s of its recording."""
    keys = {f"{speaker}-{n}": (speaker, path.replace("/", "-"), 10 * n) for n, (speaker, path) in enumerate(rows)}
    tables = {
        "wav.scp": {path.replace("/", "-"): f"/home/eva/corpus/{path}.wav" for _, path in rows},
        "segments": {key: f"{name} {start} {start + 5}" for key, (_, name, start) in keys.items()},
        "utt2spk": {key: speaker for key, (speaker, *_) in keys.items()},
        "text": dict.fromkeys(keys, "a"),
    }
    return DataDir(None, tables)


@pytest.mark.parametrize(
    ("speaker", "path", "part"),
    [
        ("story_speaker1", "eva/story", SET_ASIDE),
        ("eva-story_Q", "eva/story", SET_ASIDE),
        ("A", "eva/story", SET_ASIDE),
        ("EVA", "ben/visit", SET_ASIDE),
        ("first_speaker2", "eva/first", SET_ASIDE),
        ("story_speaker1", "ben/story", "train"),
        ("ben", "ben/eva/about her", "train"),
    ],
)
def test_a_held_out_speaker_stays_out_under_another_label(speaker, path, part):
    data = data_of([("eva", "eva/first"), ("ben", "ben/first"), (speaker, path.replace(" ", "_"))])
    parts = apply_split(Split("speaker", {"test": [Place("eva-first", 0, 5)]}), data, dict.fromkeys(data.utterances, 5))
    assert parts == {"eva-0": "test", "ben-1": "train", f"{speaker}-2": part}


def test_holding_out_a_recordings_numbered_voice_holds_out_the_owner_of_its_folder():
    data = data_of([("story_spk1", "eva/story"), ("ben", "ben/first"), ("eva", "eva/first")])
    parts = apply_split(Split("speaker", {"test": [Place("eva-story", 0, 5)]}), data, dict.fromkeys(data.utterances, 5))
    assert parts == {"story_spk1-0": "test", "ben-1": "train", "eva-2": SET_ASIDE}


def test_a_name_in_an_untimed_transcript_is_that_speaker_everywhere_but_q_and_a_are_not():
    untimed = data_of([("a", "a"), ("b", "b")])
    rows = [[0, 1, "kama", "EVA", 1], [1, 2, "kama", "Q", 1], [2, 3, "kama", "RUTH", 1]]
    cut = _sentences(untimed, {key: {"sentences": rows} for key in untimed.utterances}, {"eva"})
    assert {name: len(keys) for name, keys in cut.by_speaker().items()} == {"eva": 2, "RUTH": 2, "a_Q": 1, "b_Q": 1}


def test_drafts_of_a_held_out_speaker_or_recording_are_not_labelled(asrtk, tmp_path):
    corpus = tmp_path / "corpus"
    for seed, name in enumerate(["ann/typed", "ann/held", "ann/new", "bob/typed", "bob/new"]):
        write_speech(corpus / f"{name}.wav", seed, sentences=3)
        cues = [TimedLabel(3, 5, "[speaker1]: kama")]
        (corpus / f"{name}.asrtk.srt").write_text("\n".join(srt_lines(signed_cues(cues, 6), 6)))
        if "new" not in name:
            (corpus / f"{name}.srt").write_text("1\n0:00:00,0 --> 0:00:01,0\nmaka")
    asrtk("import-corpus", corpus, tmp_path / "all")
    data = DataDir.load(tmp_path / "all")
    data.subset(key for key in data.utterances if key.startswith("ann-typed")).write(tmp_path / "train")
    data.subset(key for key in data.utterances if not key.startswith("ann-typed")).write(tmp_path / "test")
    options = ("--set=detect_speech=false", "--held-out", tmp_path / "test", "--leftover-of", tmp_path / "all")
    asrtk("collect-untranscribed", *options, tmp_path / "train", tmp_path / "out")
    assert sorted(DataDir.load(tmp_path / "out").tables["wav.scp"]) == ["ann-new", "ann-typed"]
    assert (tmp_path / "out/skipped").read_text().count("must stay unheard") == 3


def test_a_speaker_whom_a_sample_of_train_lacks_is_not_held_out(asrtk, tmp_path):
    for seed, name in enumerate(["train/ann/a", "train/bob/b", "test/bob/c"]):
        write_speech(tmp_path / f"{name}.wav", seed, text=True)
    for name, source in (("sample", "train/ann"), ("withheld", "train/bob"), ("held", "test/bob")):
        asrtk("import-corpus", "--speaker", source[-3:], tmp_path / source, tmp_path / name)
    command = ["collect-untranscribed", "--source", tmp_path / "withheld", "--held-out", tmp_path / "held"]
    with pytest.raises(UserError, match="held-out speakers"):
        asrtk(*command, tmp_path / "sample", tmp_path / "out")
    asrtk(*command, "--not-held-out", tmp_path / "withheld", tmp_path / "sample", tmp_path / "out")
    assert DataDir.load(tmp_path / "out").utterances == ["bob-b"]
