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
