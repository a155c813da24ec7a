"""Gathering untranscribed speech for the rounds."""

import pytest
from toy import write_speech

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds


@pytest.fixture
def collect(asrtk, tmp_path):
    """With a corpus in which ann trains and bob is held out."""
    for number, speaker in enumerate(("ann", "bob")):
        write_speech(tmp_path / f"corpus/{speaker}/said.wav", number, text=True)

    def run(*options):
        asrtk("import-corpus", tmp_path / "corpus", tmp_path / "all")
        data = DataDir.load(tmp_path / "all")
        for name, speaker in (("train", "ann"), ("test", "bob")):
            data.subset(data.by_speaker()[speaker]).write(tmp_path / name)
        settings = ("--set=detect_speech=false", "--set=cut_seconds=4", "--held-out", tmp_path / "test", *options)
        printed = asrtk(
            "collect-untranscribed", *settings, "--leftover-of", tmp_path / "all", tmp_path / "train", tmp_path / "out"
        )
        return DataDir.load(tmp_path / "out") if printed else None

    return run


def files_of(data, root):
    return {str(path).removeprefix(f"{root}/") for path in data.tables["wav.scp"].values()}


def test_a_corpus_with_every_transcript_has_none(collect):
    assert collect() is None


def test_recordings_and_drafts_of_the_corpus_are_taken_but_nothing_that_is_held_out(collect, tmp_path):
    corpus = tmp_path / "corpus"
    write_speech(corpus / "ann/long.wav", 2, sentences=6)
    write_speech(corpus / "cy/draft.wav", 3)
    (corpus / "cy/draft.txt").write_text("draft.wav\tkama\n")
    write_speech(corpus / "bob/same voice.wav", 4)
    write_speech(corpus / "cy/copy of a test sentence.flac", 1)
    write_speech(corpus / "ann/said.flac", 0)
    write_speech(corpus / "test/stray.wav", 5)
    data = collect()
    assert files_of(data, corpus) == {"ann/long.wav", "cy/draft.wav"} and "text" not in data.tables
    assert len(data.by_speaker()["ann"]) > 2 and max(utterance_seconds(data).values()) <= 4

    for name in ("ann/long.wav", "cy/draft.wav", "cy/draft.txt"):
        (corpus / name).unlink()
    assert collect() is None and not (tmp_path / "out/wav.scp").exists()


def test_the_budget_is_shared_among_the_recordings(collect, tmp_path):
    for number in range(5):
        write_speech(tmp_path / f"more/{number}.wav", 10 + number, sentences=20)
    data = collect("--source", tmp_path / "more", "--minutes=1")
    assert 60 <= sum(utterance_seconds(data).values()) < 64 and len(data.tables["wav.scp"]) == 5
    assert max(data.segment(key).end for key in data.utterances) < 35  # of about 47 s each
    assert sum(utterance_seconds(collect("--source", tmp_path / "more")).values()) > 120


def test_a_source_that_is_all_held_out_is_refused(collect, tmp_path):
    with pytest.raises(UserError, match="no usable speech"):
        collect("--source", tmp_path / "corpus/bob")


def test_a_stray_recording_starts_no_rounds_unless_it_is_named(collect, tmp_path):
    write_speech(tmp_path / "corpus/ann/said.wav", 0, sentences=12, text=True)
    write_speech(stray := tmp_path / "corpus/ann/stray.wav", 7)
    assert collect() is None and len(collect("--source", stray).utterances) == 1


def test_a_whole_file_is_the_same_stretch_with_and_without_its_transcript(collect, tmp_path):
    """The store of an encoder's frames is keyed by the stretch."""
    write_speech(tmp_path / "more/short.wav", 8)
    write_speech(tmp_path / "more/long.wav", 9, sentences=6)
    data = collect("--source", tmp_path / "more")
    stretches = [data.segment(key)[1:] for key in data.utterances]
    assert stretches.count((0, float("inf"))) == 1 and len(stretches) > 2
