import re
import unicodedata

import numpy as np
import pytest
import soundfile
import toy
from annotated import field_eaf

from asrtk.errors import UserError
from asrtk.kaldi.tables import read_table, write_table
from asrtk.kaldi.utterance_audio import read_utterances


def skipped(data):
    return (data.path / "import.skipped").read_text(encoding="utf-8")


def test_names_that_clash_stay_apart_and_clutter_is_ignored(corpus, imported):
    stems = ["anna/01", "ben/01", "ben/take 2", "ben/take_2", "ben/$(touch ran); 'é,\""]
    files = {f"{stem}.wav": 1 for stem in stems} | {f"{stem}.txt": f"text\n{n}\n" for n, stem in enumerate(stems)}
    clutter = dict.fromkeys([".DS_Store", "anna/._01.wav", "anna/._01.txt", "README.txt", "__MACOSX/a.txt"], b"\0\5")
    data = imported(root := corpus(files | clutter))
    assert {data.source(key): data.text[key] for key in data.utterances} == {
        str(root / f"{stem}.wav"): f"text {n}" for n, stem in enumerate(stems)
    }
    assert {name: len(keys) for name, keys in data.by_speaker().items()} == {"anna": 1, "ben": 4}
    assert not (data.path / "import.skipped").exists()


def test_transcripts_are_found_in_any_case_form_and_sibling_folder(corpus, imported):
    files = {"wavs/A.WAV": 1, "txt/a.TXT": "one", "wavs/b.flac": 1, "wavs/b.lab": "two", "wavs/é.ogg": 1}
    data = imported(corpus(files | {unicodedata.normalize("NFD", "txt/é.txt"): "три".encode("utf-16")}))
    assert data.text == {"A": "one", "b": "two", "é": "три"}


def test_speakers_and_utterances_sort_alike(corpus, imported):
    names = ["1", "13", "1 a", "1-b", "1+"]
    data = imported(corpus({f"{name}/x.{kind}": v for name in names for kind, v in (("wav", 1), ("txt", "a"))}))
    speakers = [data.speaker(key) for key in data.utterances]
    assert speakers == sorted(speakers) and len(set(speakers)) == len(names)


def test_whatever_is_left_out_is_named(corpus, imported, caplog):
    files = {"good.wav": 1, "blank.wav": 1, "long.wav": 61, "untyped.wav": 1, "empty.wav": b"", "text.wav": "no audio"}
    texts = {f"{stem}.txt": "words" for stem in ("good", "long", "empty", "text", "orphan")} | {"blank.txt": "\n"}
    data = imported(corpus(files | texts | {"cue.wav": 62, "cue.srt": "00:00:00,000 --> 00:01:01,000\nwords"}))
    assert (data.path / "untimed/utt2typed").read_text() == 'long "words"\n'
    assert data.utterances == ["good"] and "Left out" in caplog.text
    for name in ("blank.txt", "cue.srt", "untyped.wav", "empty.wav", "text.wav", "orphan.txt"):
        assert name in skipped(data)
    assert "Mark its sentences in ELAN or Praat" in skipped(data)


@pytest.mark.parametrize(("encoding", "text"), [("cp1251", "два слова"), ("gbk", "你好吗"), ("latin-1", "déjà vu")])
def test_another_encoding_is_named_and_can_be_read(corpus, imported, encoding, text):
    root = corpus({"a.wav": 1, "a.txt": f"x\n{text}".encode(encoding), "b.wav": 1, "b.txt": text})
    with pytest.raises(UserError, match=r"a.txt, line 2: .*\n.*--encoding"):
        imported(root)
    assert imported(root, "--encoding", encoding).text == {"a": f"x {text}", "b": text}


def test_a_channel_is_picked_without_running_the_name(corpus, imported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    root = corpus({"a; touch ran '.txt": "words"})
    soundfile.write(root / "a; touch ran '.wav", np.tile([0.25, 0.5], (8000, 1)), 8000)
    data = imported(root, "--channel", "2")
    data.tables["wav.scp"]["piped"] = f"{data.source(data.utterances[0])} cat |"  # so that a real shell runs it
    levels = [round(float(samples.mean()), 2) for _, samples in read_utterances(data, data.utterances, 8000)]
    assert levels == [0.5, 0.5] and not (tmp_path / "ran").exists()


def test_kaldi_directories_keep_their_split(imported, tmp_path):
    toy.write_corpus(tmp_path / "kaldi")
    assert sorted(imported(tmp_path / "kaldi").tables["utt2part"].values()) == sorted(
        part for part, count in toy.SIZES.items() for _ in range(count)
    )


def test_a_second_import_says_what_changed_and_spares_the_users_files(corpus, imported, caplog, tmp_path):
    caplog.set_level("INFO")
    imported(corpus({"a.wav": 1, "a.txt": "one", "b.wav": 1, "b.txt": "two"}))
    (tmp_path / "data/notes").write_text("mine")
    assert imported(corpus({"b.txt": "too", "c.wav": 1, "c.txt": "three"})).text["b"] == "too"
    assert "1 are new, 1 corrected and 0 gone" in caplog.text and (tmp_path / "data/notes").read_text() == "mine"


def test_nothing_usable_is_refused_with_the_reasons(corpus, imported):
    with pytest.raises(UserError, match="no usable transcribed speech.*\n.*\n.*1 recordings without a transcript"):
        imported(corpus({"a.wav": 1, "b.txt": "one"}))


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (["2023/ana/1", "2023/ben/1"], ["2024/ana/1", "2024/cai/1"]),
        (["north/ana/1", "north/ben/1"], ["south/cai/1"]),
        (["ana/day1/1", "ana/day2/1"], ["ben/day1/1"]),
        (["ana/1"], ["ana/wavs/1", "ben/1"]),
    ],
)
def test_ids_and_speakers_stay_as_the_corpus_grows(corpus, imported, first, later):
    def add(stems):
        return imported(corpus({f"{stem}.{kind}": v for stem in stems for kind, v in (("wav", 1), ("txt", stem))}))

    before, after = add(first), add(later)
    assert (
        before.tables["utt2spk"].items() < after.tables["utt2spk"].items() and before.text.items() < after.text.items()
    )
    assert all(after.speaker(key) == re.search("ana|ben|cai", text)[0] for key, text in after.text.items())


def test_an_elan_file_does_not_take_another_folders_recording(corpus, imported):
    root = corpus({"ana/other.wav": 6, "ben/talk.wav": 6, "ben/talk.txt": "of ben"})
    field_eaf(root / "ana/talk.eaf", "file:///old/ana/talk.wav")
    data = imported(root, "--tier=orth@A")
    assert [*data.text.values()] == ["of ben"] and "its recording was not found" in skipped(data)


@pytest.mark.parametrize("command", ["import-corpus", "import-corpus --untranscribed", "new-recipe", "collect"])
def test_the_commands_of_an_imported_wav_scp_are_shown_and_run_only_once_allowed(asrtk, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    toy.write_data_dir(tmp_path / "own", 3, 1)
    toy.write_data_dir(theirs := tmp_path / "theirs", 30, 0)
    entries = {key: f"cat {theirs}/{path} |" for key, path in read_table(theirs / "wav.scp").items()}
    write_table(theirs / "wav.scp", entries | {"1-0-027": f"touch ran; {entries['1-0-027']}"})
    name, *arguments = {
        "new-recipe": ["new-recipe", "out", "--corpus=theirs"],
        "collect": ["collect-untranscribed", "--set=detect_speech=false", "--source=theirs", "own", "out"],
    }.get(command, [*command.split(), "theirs", "out"])
    with pytest.raises(UserError, match=r"(?s)would run 30 commands.*touch ran; cat.*--allow-commands"):
        asrtk(name, *arguments)
    assert not (tmp_path / "ran").exists()
    asrtk(name, "--allow-commands", *arguments)
    assert (tmp_path / "ran").exists()
