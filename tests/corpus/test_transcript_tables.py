import csv
import io
import random

import pytest

from asrtk.errors import UserError

AUDIO = {"clips/a.wav": 1, "clips/b c.wav": 1, "clips/d.wav": 1}


def texts(data):
    return [data.text[key] for key in sorted(data.utterances, key=data.source)]


def test_whatever_the_csv_module_writes_is_read_back(corpus, imported):
    rng, root = random.Random(0), corpus(AUDIO)
    for _ in range(150):
        said = ["w" + "".join(rng.choices("aé ,;|\t\"'\n", k=6)) for _ in AUDIO]
        order = rng.sample(range(3), 3)
        rows = [[rng.choice(["Path", "FILE_NAME", "audio"]), rng.choice(["Sentence", "text"]), "Speaker ID"]]
        rows += [[name, text, "Ann Lee"] for name, text in zip(AUDIO, said, strict=True)]
        out = io.StringIO(rng.choice(["", "My corpus, 2024\n\n"]))
        out.seek(0, io.SEEK_END)
        quoting, ending = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), rng.choice(["\n", "\r\n"])
        writer = csv.writer(out, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending)
        writer.writerows([row[n] for n in order] for row in rows)
        (root / "t.csv").write_text(out.getvalue(), encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="")
        data = imported(root / "t.csv")
        assert texts(data) == [" ".join(text.split()) for text in said], out.getvalue()
        assert list(data.by_speaker()) == ["Ann_Lee"]


def test_common_voice_with_an_unmatched_quote(corpus, imported):
    head = "client_id\tpath\tsentence\tup_votes\n"
    tables = {
        "train.tsv": f'{head}x\ta.wav\t"He said\t2\nx\tb c.wav\tno, "never"\t2\n',
        "test.tsv": '"client_id"\t"path"\t"sentence"\n"y"\t"d.wav"\t"fine"\n',
        "invalidated.tsv": f"{head}x\te.wav\twrong\t0\n",
    }
    data = imported(corpus(AUDIO | tables | {"clips/e.wav": 1}))
    assert texts(data) == ['"He said', 'no, "never"', "fine"]
    assert data.tables["utt2part"]["y-d"] == "test"


@pytest.mark.parametrize("row", ["{name},{text}", "{text},{name}"])
@pytest.mark.parametrize("second", ["on", 'on"', 'or "so" it'])
def test_a_stray_quote_swallows_no_row(corpus, imported, row, second):
    rows = zip(["path", *AUDIO], ["text", '"He went', second, "end"], strict=True)
    data = imported(corpus(AUDIO | {"t.csv": "\n".join(row.format(name=name, text=text) for name, text in rows)}))
    assert texts(data) == ['"He went', second, "end"]


def test_ljspeech_gives_its_normalised_column(corpus, imported):
    lines = 'L1|"In 1900 he left|"In nineteen hundred he left\nL2|Mr. X said so|Mister X said so\n'
    data = imported(corpus({"wavs/L1.wav": 1, "wavs/L2.wav": 1, "metadata.csv": lines}))
    assert texts(data) == ['"In nineteen hundred he left', "Mister X said so"]


def test_times_make_segments(corpus, imported):
    data = imported(corpus({"r.wav": 5, "t.csv": "file;start;end;text\nr.wav;0,5;0:02.25;one\nr.wav;3E+00;-1;two\n"}))
    assert [tuple(data.segment(key)) for key in data.utterances] == [("r", 0.5, 2.25), ("r", 3, 5)]


def test_a_table_without_its_columns_says_what_to_write(corpus, imported):
    with pytest.raises(UserError, match="path,text,speaker"):
        imported(corpus(AUDIO | {"t.csv": "x,y,z\n1,2,3\n"}) / "t.csv")


def skipped(data):
    return (data.path / "import.skipped").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("path,sentence\na.wav,1\nd.wav,2", "'sentence' holds numbers"),
        ("a.wav,1.5\nd.wav,2.25", "holds numbers"),
        ("id,text\na,a.wav\nd,d.wav", "names of recordings"),
        ("file,speaker\na.wav,Ana\nd.wav,Ben", "no heading for both"),
        ("path,sentence,transcription\na.wav,the dog,mbwa", "'sentence' and 'transcription' may each be"),
        ("path,text,split\na.wav,one,train\nd.wav,two,tst", "line 3: .* 'tst'"),
        ("path,text,start,end\na.wav,one,0,8000", "'start' and 'end' are not in seconds"),
        ("path,text,start_sample,end_sample\na.wav,one,0,80", "'start_sample' and 'end_sample'"),
        ("path,text,channel\na.wav,one,BBC", "'BBC' is no channel"),
    ],
)
def test_a_column_that_is_not_understood_is_refused_by_name(corpus, imported, table, message):
    with pytest.raises(UserError, match=message):
        imported(corpus(AUDIO | {"t.csv": table}) / "t.csv")


def test_a_column_may_name_the_files_that_hold_the_text(corpus, imported):
    files = {
        "t.csv": "path,text\na.wav,typed/1.txt\nd.wav,typed/2.txt\nb c.wav,../private.txt",
        "typed/1.txt": "one\ntwo",
    }
    data = imported(corpus(AUDIO | files | {"../private.txt": "mine"}))
    assert texts(data) == ["one two"] and "no file 'typed/2.txt'" in skipped(data) and "1.txt" not in skipped(data)


def test_a_row_without_its_times_is_not_the_whole_recording(corpus, imported):
    rows = "path,start,end,text\na.wav,,0.5,one\na.wav,0.5,1,two\na.wav,,,three\nd.wav,,,four"
    data = imported(corpus(AUDIO | {"t.csv": rows}))
    assert [*data.text.values()] == ["two", "four"] and skipped(data).count("its start or its end is missing") == 2


def test_extra_cells_are_text_only_where_the_others_look_as_usual(corpus, imported):
    data = imported(
        corpus(AUDIO | {"t.csv": "path,speaker,text\na.wav,Ana,one\nb c.wav,Ana,yes, two\nd.wav,Lee, Bo,three"})
    )
    assert texts(data) == ["one", "yes, two"] and "line 4: it has 4 cells" in skipped(data)


def test_other_names_for_the_sets_and_the_columns_that_are_not_used(corpus, imported, caplog):
    caplog.set_level("INFO")
    rows = "path,text,set,mood\na.wav,one,Train-100,\nb c.wav,two,validation,\nd.wav,three,test_clean,"
    assert sorted(imported(corpus(AUDIO | {"t.csv": rows})).tables["utt2part"].values()) == ["dev", "test", "train"]
    assert "Not used: 'mood'" in caplog.text


@pytest.mark.parametrize("present", ["ben/01.wav", "01.wav", "wavs/ben/01.flac"])
@pytest.mark.parametrize("missing", ["ana/01.wav", "C:\\old\\ana\\01.wav"])
def test_a_missing_file_is_never_taken_from_another_folder(corpus, imported, present, missing):
    data = imported(corpus({present: 1, "t.csv": f"path,text\n{missing},of ana\n{present},other"}))
    assert texts(data) == ["other"] and "line 2: there is no recording" in skipped(data)


def test_paths_from_another_machine_are_found_by_their_folders(corpus, imported):
    data = imported(
        corpus({"ana/01.wav": 1, "ben/01.wav": 1, "t.csv": "path,text\n/old/ben/01.wav,b\nD:\\x\\ana\\01.wav,a"})
    )
    assert texts(data) == ["a", "b"]


def test_common_voices_other_validated_clips_train_unless_they_give_the_test_away(corpus, imported):
    def table(*rows):
        return "\n".join(
            ["client_id\tpath\tsentence", *("\t".join([who, f"{name}.wav", text]) for who, name, text in rows)]
        )

    train, dev, test = ("x", "a", "one"), ("y", "b", "two"), ("z", "c", "Three!")
    more = [("x", "d", "one"), ("w", "e", "four"), ("y", "f", "five"), ("x", "g", "three")]
    lists = {"train": [train], "dev": [dev], "test": [test], "validated": [train, dev, test, *more]}
    data = imported(
        corpus({f"clips/{n}.wav": 1 for n in "abcdefg"} | {f"{k}.tsv": table(*v) for k, v in lists.items()})
    )
    assert data.tables["utt2part"] == {"x-a": "train", "x-d": "train", "w-e": "train", "y-b": "dev", "z-c": "test"}
    assert skipped(data).count("is held out") == 2 == len(skipped(data).splitlines())
